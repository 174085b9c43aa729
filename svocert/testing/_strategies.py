"""Hypothesis strategies that seek out the cases in which observers go wrong.

Every number that an observer sees is a double, so it works on exactly the problem that is audited.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from exact.base.errors import InputError
from exact.base.rational import ONE, Q, Vector, above, apply, dot, nearest, rational
from exact.model.problem import Box, Sample
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._observe.simulate import Draws, start

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

# Several are near 1e-7, the usual tolerance of a solver.
_SCALES = (1.0, 1e-7, 1e12, 1e-12, 1e-6, 1e-8, 1e-3, 2e-7, 1e7)
_SPIKES = (Q(20), Q(-3), Q(1025, 1024), Q(-(10**6)))
"""The errors of outliers, in units of the noise bound."""


def plants(
    states: Sequence[int] = (1, 2),
    outputs: Sequence[int] = (1, 2),
    parameters: Sequence[int] = (0, 1, 2),
    *,
    outliers: bool = False,
    fault: bool = False,
    constant: bool = False,
    output_parameters: bool = False,
) -> "SearchStrategy[Problem]":
    """Draw discrete problems with the region "plant", one input and a box as the initial set.

    Each argument lists the counts to choose from; the ground truth keeps up with `states=range(1, 7)`.
    The draws include singular A, nearly parallel facets, flat and single-point sets, zero noise and
    disturbance, and scales from 1e-12 to 1e12.

    Parameters
    ----------
    outliers : one sample in each window of two to four may be an outlier
    fault : there is a second region, "fault", in which p1 has gone from 0 to 1
    constant : the parameters keep their values
    output_parameters : an entry of C has a parameter too; with this or a fault there is at least one
    """
    from hypothesis import strategies as st

    entries = st.sampled_from([0.0, 1.0, -1.0, 0.5, -0.5, 0.1, -0.3, 0.7, 0.9, -1.1, 1 / 3])

    @st.composite
    def build(draw: Any) -> Problem:
        n, m, count = (draw(st.sampled_from(options)) for options in (states, outputs, parameters))
        count = max(count, int(fault or output_parameters))
        unit, g = draw(st.sampled_from(_SCALES)), draw(st.integers(1, 2))

        def grid(rows: int, columns: int) -> list[list[Any]]:
            return [[draw(entries) for _ in range(columns)] for _ in range(rows)]

        def uncertain(entry: float, index: int) -> str:
            # Each entry runs between two doubles, so the corner models are doubles too.
            low, high = rational(entry), rational(entry + draw(st.sampled_from([1.0, -0.5, 0.2])))
            return f"{low} + ({high - low})*p{index % count + 1}"

        def sizes(length: int) -> list[float]:
            return [unit * draw(st.sampled_from([1.0, 0.1, 0.0, 0.25, 1e-3])) for _ in range(length)]

        M, C, shape = (
            grid(n, n + 1 + g),
            grid(m, n),
            draw(st.sampled_from(["any", "any", "singular", "parallel"])),
        )
        tilt = draw(st.sampled_from([1e-6, 1e-9, 1e-12, 2.0**-52]))
        if shape == "singular":
            M[-1][:n] = M[0][:n] if n > 1 else [0.0]
        elif shape == "parallel":
            C[-1] = [v + tilt * i for i, v in enumerate(C[0])]
            for i, row in enumerate(M):
                row[:n] = [float(i == j) + tilt * v for j, v in enumerate(row[:n])]
        spots = st.tuples(st.integers(0, n - 1), st.sampled_from([*range(n), *range(n + 1 + g)]))
        for index, (i, j) in enumerate(
            draw(st.lists(spots, min_size=min(count, 2 * n), max_size=2 * count, unique=True))
        ):
            M[i][j] = uncertain(M[i][j], index)
        if output_parameters:
            i, j, index = (draw(st.integers(0, size - 1)) for size in (m, n, count))
            C[i][j] = uncertain(C[i][j], index)
        ranges: dict[str, Any] = {f"p{r + 1}": (0, 1) for r in range(count)}
        regions = {"plant": ranges}
        if fault:
            regions = {"plant": ranges | {"p1": (0, 0)}, "fault": ranges | {"p1": (1, 1), "after": "plant"}}
        centre, half = [unit * v for v in grid(1, n)[0]], sizes(n)
        return Problem(
            A=[row[:n] for row in M],
            B=[row[n : n + 1] for row in M],
            L=[row[n + 1 :] for row in M],
            C=C,
            disturbance=sizes(g),
            noise=sizes(m),
            initial={
                key: [c + sign * r for c, r in zip(centre, half, strict=True)]
                for key, sign in (("lower", -1), ("upper", 1))
            },
            regions=regions,
            parameters="constant" if constant else "varying",
            outliers={"count": 1, "window": draw(st.integers(2, 4))} if outliers else None,
        )

    return build()


def trajectories(problem: Problem, region: str | None = None, steps: int = 6) -> "SearchStrategy[Log]":
    """Draw logs of at most `steps` samples, with true states, from a discrete plant in `region`.

    The initial state, parameters, disturbance and noise are mostly on their bounds. An output is rounded
    to a double on the side that keeps its noise admissible; where there is none, the log ends early, or if
    that is its first sample, the measurement is missing. It also ends before the state leaves the constraints.
    Outliers come as often as the problem allows, or less, and a fault sets in at any step, or never.
    """
    from hypothesis import strategies as st

    data, own = problem._data, problem._data.region(region)
    if data.sampling or data.varying or data.signal_bounds:
        raise InputError("trajectories: the plant must be discrete, with fixed entries")
    styles = st.sampled_from([(ONE, -ONE), (ONE, -ONE, ONE, -ONE, Q(0), Q(1, 2), Q(-1, 4))])
    unit = rational(nearest(max(map(abs, (*data.initial.lower, *data.initial.upper, *data.noise))) or ONE))

    @st.composite
    def build(draw: Any) -> Log:
        shares = st.sampled_from(draw(styles))

        def within(sides: Any) -> tuple[Q, ...]:
            return tuple((a + b + (b - a) * draw(shares)) / 2 for a, b in sides)

        def after_the_onset(p: Vector, earlier: Box) -> Vector:
            """A parameter whose range the fault leaves alone keeps its value."""
            values = zip(p, within(own.box), earlier, own.box, strict=True)
            return tuple(old if before == after else new for old, new, before, after in values)

        box = data.region(own.after or own.name).box
        x, p, rows = within(zip(data.initial.lower, data.initial.upper, strict=True)), within(box), []
        if any(dot(c, x) > b for c, b in (*data.initial.rows, *data.constraints)):
            x = start(data, None, Draws(draw(st.integers(0, 1000)), False))
        length, outliers = draw(st.integers(1, steps) | st.just(steps)), list[int]()
        onset = draw(st.integers(0, length)) if own.after else None
        for k in range(length):
            if k == onset:
                p, box = after_the_onset(p, box), own.box
            u = tuple(unit * draw(shares) for _ in range(data.inputs))
            clean = apply(data.plant.output_at(p), (*x, *u, ONE))
            y = [_measured(v, bound, draw(shares)) for v, bound in zip(clean, data.noise, strict=True)]
            if data.outliers and data.outliers.allow(outliers, k) and draw(st.booleans()):
                outliers.append(k)
                j = draw(st.integers(0, len(y) - 1))
                y[j] = rational(nearest(clean[j] + (data.noise[j] or unit) * draw(st.sampled_from(_SPIKES))))
            if k and (any(v is None for v in y) or any(dot(c, x) > b for c, b in data.constraints)):
                break
            rows.append(Sample(u, tuple(y), x))
            x = apply(data.plant.at(p), (*x, *u, *within((-b, b) for b in data.disturbance), ONE))
            p = p if data.constant_parameters else within(box)
        return Log._of(data, rows.__iter__)

    return build()


def _measured(clean: Q, bound: Q, share: Q) -> Q | None:
    """Return a double next to clean + share·bound that is within the bound of `clean`, if there is one."""
    ideal = clean + bound * share
    near = (rational(above(ideal)), -rational(above(-ideal)))
    return next((v for v in near if abs(v - clean) <= bound), None)


def cases(
    states: Sequence[int] = (1, 2),
    outputs: Sequence[int] = (1, 2),
    parameters: Sequence[int] = (0, 1, 2),
    steps: int = 6,
    *,
    outliers: bool = False,
    fault: bool = False,
    constant: bool = False,
    output_parameters: bool = False,
) -> "SearchStrategy[tuple[Problem, Log]]":
    """Draw a problem from `plants` and a log for it from `trajectories`, with no measurement missing.

    With `fault`, the log is one of the region "fault".
    """
    problems = plants(
        states,
        outputs,
        parameters,
        outliers=outliers,
        fault=fault,
        constant=constant,
        output_parameters=output_parameters,
    )
    region = "fault" if fault else None
    pairs = problems.flatmap(
        lambda problem: trajectories(problem, region, steps).map(lambda log: (problem, log))
    )
    return pairs.filter(lambda pair: not pair[1].missing)
