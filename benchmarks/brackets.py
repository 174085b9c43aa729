"""How narrow the bracket is, on random dense plants whose parameters vary."""

import json
import time
from fractions import Fraction

import numpy as np

import svocert


def plant(states, parameters, rank, seed):
    """Return a stable plant with one sensor. Each parameter moves A by up to 0.06 along a slope of that rank."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(states, states))
    entries = (0.9 * A / np.abs(np.linalg.eigvals(A)).max()).round(2).astype(str).astype(object)
    for r in range(parameters):
        g, f = (random.integers(-9, 10, size=(states, rank)) for _ in range(2))
        slope = g @ f.T
        size = round(np.linalg.norm(slope, 2) / 0.06)
        entries += np.array([[f" + ({v}/{size})*p{r}" for v in row] for row in slope], dtype=object)
    B, L, C = (random.normal(size=shape).round(2) for shape in ((states, 1), (states, 1), (1, states)))
    return svocert.Problem(
        A=entries.tolist(),
        B=B,
        L=L,
        C=C,
        noise=[0.05],
        disturbance=[0.1],
        initial={"lower": [-1] * states, "upper": [1] * states},
        regions={"R": {f"p{r}": (-1, 1) for r in range(parameters)}},
    )


def figures(states, parameters, rank, seeds=2, steps=31):
    """Return the mean and the worst ratio of outer to inner width at every tenth step, and the longest run in seconds."""
    ratios, seconds = [], []
    for seed in range(seeds):
        problem = plant(states, parameters, rank, seed)
        log = svocert.simulate(problem, {f"p{r}": "0.3" for r in range(parameters)}, steps=steps, seed=seed)
        start = time.perf_counter()
        result = svocert.run(problem, log, engine="sandwich", witness=False, every=10)
        seconds.append(time.perf_counter() - start)
        assert result.exit_status == 0
        for line in map(json.loads, (result.folder / "sets.jsonl").read_text().splitlines()[1:]):
            outer, inner = (_widths(box) if box else 0.0 for box in (line, line.get("inner")))
            with np.errstate(divide="ignore"):
                ratios.append((outer / inner).max())
    return np.mean(ratios), max(ratios), max(seconds)


def _widths(box):
    return np.array(
        [float(Fraction(high) - Fraction(low)) for low, high in zip(box["lower"], box["upper"], strict=True)]
    )
