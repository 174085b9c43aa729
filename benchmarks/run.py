"""Runs svocert beside its peers and writes the tables into the manual: python benchmarks/run.py [SECTION ...]"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import closed_loop
import dense
import identifying
import memory
import numpy as np
import peers
import plants
import separating
import stress
import truth
from brackets import figures as bracket_figures
from measure import command, table, timed, write_to_the_manual

import svocert
from exact.base.rational import rational
from exact.geometry import cddlib
from svocert._verify.verified import program
from svocert.testing import matrices


def online():
    """Two states, no parameter, 300 steps, a box at each. The best of nine interleaved runs; ZonoOpt once."""
    problem = plants.spring()
    m, ys = matrices(problem), plants.outputs(problem, 300)

    def ours(engine, keep=lambda estimate: (estimate.lower, estimate.upper)):
        observer, kept = svocert.Observer(problem, engine=engine), []
        for y in ys:
            kept.append(keep(observer.update(y)))
            observer.predict()
        return kept

    loops = {
        "svocert float": ("proved", lambda: ours("float")),
        "float pycddlib": ("no", lambda: peers.cdd_loop(m, ys)[0]),
        "svocert exact": ("exact", lambda: ours("exact")),
        "cdd.gmp": ("exact", lambda: peers.cdd_loop(m, ys, exact=True)[0]),
        "PPL": ("exact", lambda: peers.ppl_loop(m, ys)),
    }
    rounds = [{name: timed(loop) for name, (_, loop) in loops.items()} for _ in range(9)]
    loops["ZonoOpt"] = ("no", None)
    rounds[0]["ZonoOpt"] = timed(lambda: peers.zonoopt_loop(m, ys))
    best = {name: min(one[name][0] for one in rounds if name in one) / 0.3 for name in loops}
    truth = np.array(rounds[0]["cdd.gmp"][1], dtype=float)
    for estimate, points in zip(
        ours("exact", lambda estimate: estimate), peers.cdd_loop(m, ys, exact=True)[1], strict=True
    ):
        rows = [(tuple(map(rational, c)), rational(b)) for c, b in zip(estimate.H, estimate.h, strict=True)]
        assert cddlib.vertices(rows, 2) == sorted(tuple(map(rational, point)) for point in points), (
            "the sets differ"
        )
    table(
        ["loop", "rigorous", "ms a step", "over float pycddlib", "largest error of a box"],
        (
            (
                name,
                kind,
                best[name],
                best[name] / best["float pycddlib"],
                np.abs(np.array(rounds[0][name][1], dtype=float) - truth).max(),
            )
            for name, (kind, _) in loops.items()
        ),
    )


def checking():
    """The check against the float run that wrote the certificate, less that run's own check."""

    def row(name, problem, log):
        runs = [timed(lambda: svocert.run(problem, log, witness=False)) for _ in range(2)]
        check = min(timed(lambda: svocert.check(runs[0][1].folder))[0] for _ in range(2))
        writing = min(seconds for seconds, _ in runs) - check
        return name, writing, check, check / writing

    table(
        ["run", "writing, s", "checking, s", "ratio"],
        (row(name, *make()) for name, make in plants.CHECKED.items()),
    )


def verified():
    """The run with its own check and no witnesses, and each checker; in processor time, the checkers without start-up."""
    if program() is None:
        print("Skipped: svocert-verified is not built; run make verify.")
        return

    def row(name, problem, log, engine="float"):
        start = time.process_time()
        result = svocert.run(problem, log, engine=engine, witness=False, jobs=1)
        ran = time.process_time()
        assert svocert.check(result.folder)
        run, python = ran - start, time.process_time() - ran
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([program(), result.folder], check=True, stdout=subprocess.DEVNULL)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        coq = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return name, run, python, coq, coq / python, coq / run

    work = [(name, *make()) for name, make in plants.CHECKED.items()]
    work += [(name, *make()) for name, make in plants.ALSO_VERIFIED.items()]
    head = ["run", "run, checked, s", "Python checker, s", "verified, s", "over Python", "over the run"]
    table(head, (row(*one) for one in work))


def remembering():
    """Widths over the smallest box's, at six of 600 steps."""
    found = ((name, memory.ratios(*make())) for name, make in memory.PLANTS.items())
    table(["plant", "mean", "worst"], ((name, ratios.mean(), ratios.max()) for name, ratios in found))


def dense_plants():
    """Widths over the smallest box's, at three of 60 steps. Three plants in a row; one beyond ten states."""
    dense.figures(3, 1, 1, 0)  # Loads the compiled code.
    sizes = [(n, *shape) for n in dense.STATES for shape in dense.shapes(n)]
    head = ["states", "sensors", "disturbances", "mean", "worst", "ms a step", "share stopped short"]
    table(head, ((*size, *dense.tightness(*size)) for size in sizes))


def pivots():
    """The program for one box, by our solver and by HiGHS. Both go from side to side with the last basis."""
    sizes = (4, 2, 2), (6, 6, 6), (10, 2, 2), (10, 2, 10), (10, 10, 10), (20, 20, 20)
    head = [
        "states",
        "sensors",
        "disturbances",
        "rows × variables",
        "pivots a side",
        "HiGHS",
        "ms",
        "HiGHS, ms",
    ]
    table(head, ((*size, *dense.beside_highs(*size)) for size in sizes))


def constant_parameters():
    """Five states, some of whose ten coefficients are unknown; by the wall clock, with the witnesses and the check."""
    sizes = [(q, 100) for q in (1, 2, 4, 6, 8, 10)] + [(4, 1000)]
    head = ["parameters", "steps", "s", "MB", "mean width over reached", "worst"]
    table(head, ((*size, *identifying.figures(*size)) for size in sizes))


def brackets():
    """The sandwich's outer box over its inner one, on two random dense plants of each kind."""
    kinds = [(3, 1, 1), (4, 1, 1), (3, 2, 1), (4, 2, 1), (3, 1, 3), (4, 1, 4)]
    head = ["states", "parameters", "rank of each slope", "mean ratio", "worst", "longest run, s"]
    table(head, ((*kind, *bracket_figures(*kind)) for kind in kinds))


def separating_inputs():
    """The peak that is found for random known plants, over a mixed-integer program's; six problems of each size."""
    sizes = [(3, 1, 2), (4, 2, 2), (3, 1, 3)]
    head = ["plants", "inputs", "steps", "mean ratio", "worst", "longest search, s"]
    table(head, ((*size, *separating.figures(*size)) for size in sizes))


def million():
    """Random plants at the edge of their bounds; a million steps, in processor time."""
    found = stress.tallies(10**6)
    table(
        ["states", "steps", "true states lost", "plants that outgrew doubles", "slowest step, ms"],
        ((n, t.steps, t.lost, t.stopped, 1000 * t.slowest) for n, t in found.items()),
    )


def cases():
    """An online step with outliers or a fault over a plain one, for logs of two lengths; in processor time, by turns."""

    def turns(problem, region, steps):
        """Yield the seconds that each 50 steps take; after `steps` of them a new observer starts."""
        samples = svocert.simulate(problem, {"gain": 1}, steps=steps, amplitude=8)._samples(problem._data)
        rows = [(list(s.y), list(s.u)) for s in samples]
        while True:
            observer = svocert.Observer(problem, region)
            for first in range(0, steps, 50):
                start = time.process_time()
                for y, u in rows[first : first + 50]:
                    observer.update(y)
                    observer.predict(u)
                yield time.process_time() - start

    def row(n, kind):
        other = plants.actuated(n, outliers={"count": 1, "window": 20} if kind == "outliers" else None)
        region = "weak" if kind == "a fault" else "healthy"
        next(turns(other, region, 50))  # Loads the libraries.
        runs = (
            turns(plants.actuated(n), "healthy", 2000),
            turns(other, region, 200),
            turns(other, region, 2000),
        )
        base, short, long = np.sum([list(map(next, runs)) for _ in range(2000 // 50)], axis=0)
        return n, kind, 1000 * base / 2000, long / base, long / short

    head = ["states", "with", "plain step, ms", "over plain", "2,000 steps over 200"]
    table(head, (row(n, kind) for n in (2, 4) for kind in ("outliers", "a fault")))


def states():
    """Mean width over the smallest box's, at ten steps. The trajectory LP's time is scaled up from those ten."""
    if not plants.CASES.is_dir():
        print("Skipped: SVOCERT_CASES does not name a folder with the published cases.")
        return

    def row(name):
        files = plants.CASES / name / "problem.toml", plants.CASES / name / "log.csv"
        problem = svocert.load_problem(files[0])
        samples = list(svocert.load_log(files[1], problem)._samples(problem._data))
        us, ys = (np.array([list(map(float, getattr(sample, key))) for sample in samples]) for key in "uy")
        with tempfile.TemporaryDirectory() as folder:
            seconds, peak = command("run", *files, "--out", folder)
            check = command("check", folder)[0]
            sets = list(map(json.loads, Path(folder, "sets.jsonl").read_text().splitlines()))
        steps = [round(len(samples) * i / 10) - 1 for i in range(1, 11)]
        spent, boxes = timed(
            lambda: [peers.trajectory_box(matrices(problem), us[: k + 1], ys[: k + 1]) for k in steps]
        )
        ratios = [
            np.mean(np.subtract(sets[k]["upper"], sets[k]["lower"]) / (b - a))
            for k, (a, b) in zip(steps, boxes, strict=True)
        ]
        return (
            name,
            problem.shape[0],
            ratios[-1],
            max(ratios),
            seconds,
            check,
            round(peak),
            round(spent * len(samples) / 10),
        )

    head = [
        "case",
        "states",
        "last step",
        "worst of ten",
        "run, checked, s",
        "check alone, s",
        "MB",
        "trajectory LP, s",
    ]
    table(head, map(row, ("pedestrian4", "vehicle6", "tank30")))


def carts():
    """Four states with an uncertain spring: 1,000 steps, certified and checked."""
    problem = plants.two_carts()
    log = svocert.simulate(problem, {"k": 1.5}, steps=1000)
    seconds, result = timed(lambda: svocert.run(problem, log))
    assert result.exit_status == 0
    widths = [max(estimate.upper - estimate.lower) for estimate in result.sets()]
    table(
        ["ms a step", "mean width, steps 100 to 200", "steps 900 to 1,000"],
        [(seconds, np.mean(widths[100:200]), np.mean(widths[900:]))],
    )


def scaling():
    """Two states, from the command line."""
    problem, found = plants.spring(), {}
    with tempfile.TemporaryDirectory() as folder:
        problem.save(f"{folder}/p.toml")
        for steps in (10_000, 100_000):
            np.savetxt(f"{folder}/l.csv", plants.outputs(problem, steps), header="y", comments="")
            found["run", steps] = command(
                "run", f"{folder}/p.toml", f"{folder}/l.csv", "--out", f"{folder}/out"
            )
            found["check", steps] = command("check", f"{folder}/out")
    pairs = [(name, found[name, 10_000], found[name, 100_000]) for name in ("run", "check")]
    head = [
        "command",
        "10,000 steps, s",
        "100,000 steps, s",
        "ratio",
        "10,000 steps, MB",
        "100,000 steps, MB",
        "ratio",
    ]
    table(head, ((name, a[0], b[0], b[0] / a[0], a[1], b[1], b[1] / a[1]) for name, a, b in pairs))


def long_logs():
    """A dense plant with four states, two sensors and two disturbances, from the command line and by the wall clock."""
    problem = plants.dense(4, 2, 2, 0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        problem.save(folder / "problem.toml")

        def row(steps, every):
            svocert.simulate(problem, steps=steps).save(folder / "log.csv")
            files = (folder / "problem.toml", folder / "log.csv")
            seconds, megabytes = command("run", *files, "--every", every, "--out", folder / "out")
            return (
                steps,
                every,
                seconds,
                (folder / "out" / "certificate.jsonl").stat().st_size / steps / 1000,
                megabytes,
            )

        sizes = (2000, 1), (2000, 100), (10_000, 1000), (100_000, 1000)
        table(
            ["steps", "--every", "run, checked, s", "kB a step", "memory, MB"], (row(*size) for size in sizes)
        )


def crosschecking():
    """Two states with a parameter in A; every step must be decided."""
    problem = svocert.load_problem(plants.ROOT / "examples" / "spring.toml")
    log = svocert.simulate(problem, {"k": 3}, steps=2000, amplitude=5)

    def row(steps):
        seconds, result = timed(lambda: svocert.crosscheck(problem, log, region="medium", steps=steps))
        return steps, sum(step["verdict"] == "contained" for step in result.steps), 1000 * seconds / steps

    table(["steps", "contained", "ms a step"], map(row, (500, 2000)))


def exact_sides():
    """Four states, 240 steps. QSopt_ex solves all sides at five steps, and is interpolated between them."""
    if truth.qsopt.ABSENT:
        print(f"Skipped: {truth.qsopt.ABSENT}.")
        return
    ours, check, theirs = truth.against_qsopt(*plants.simulated(plants.walker(), {}, truth.STEPS))
    table(
        ["exact run, checked, s", "check alone, s", "QSopt_ex, s", "ratio"],
        [(ours, check, theirs, ours / theirs)],
    )


def sandwich():
    """The sandwich on examples/target.toml, from the command line, with its check; in processor time."""
    problem = plants.example("target")

    def row(steps):
        with tempfile.TemporaryDirectory() as folder:
            svocert.simulate(problem, steps=steps).save(f"{folder}/l.csv")
            files = plants.ROOT / "examples" / "target.toml", f"{folder}/l.csv"
            options = "--engine", "sandwich", "--no-witness", "--out", f"{folder}/out"
            seconds, peak = command("run", *files, *options, processor=True)
        return steps, seconds, 1000 * seconds / steps, round(peak)

    table(["steps", "s", "ms a step", "MB"], map(row, (100, 1000)))


def start():
    """The median of five."""
    table(["`svocert --help`, s"], [(statistics.median(command("--help")[0] for _ in range(5)),)])


def loop():
    """Counts out of 10 seeds. The certified run is the whole command for ten simulated seconds, design excluded."""
    head = ["k", "true region kept", "and selected", "most switches", "last switch, s: median (range)"]
    table([*head, "the paper's switches, s", "largest output", "certified run, s"], closed_loop.scenarios())


def edges():
    """The same loops, with k on each region's edges and the noise on its bounds."""
    table(["plant", "runs on the edges", "true region discarded"], closed_loop.edges())


SECTIONS = {
    f.__name__: f
    for f in (
        online,
        checking,
        verified,
        remembering,
        dense_plants,
        pivots,
        constant_parameters,
        brackets,
        separating_inputs,
        million,
        cases,
        states,
        carts,
        scaling,
        long_logs,
        crosschecking,
        exact_sides,
        sandwich,
        start,
        loop,
        edges,
    )
}

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n", flush=True)
        SECTIONS[name]()
        write_to_the_manual(name)
