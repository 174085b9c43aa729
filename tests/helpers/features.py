"""A short run for each feature that a statement can have."""

import numpy as np

import svocert

PLANT = {"A": [["0.9", "0.2"], ["-0.3", "0.7"]], "B": [[0], [1]], "L": [[0], [1]], "C": [[1, 0]]}
PLANT |= {"noise": ["0.02"], "disturbance": ["0.1"], "initial": {"lower": [-1, -1], "upper": [1, 1]}}
G = {"regions": {"R": {"g": ("0.7", "1.2")}}}
GAIN = {"A": [["0.9*g", "0.2"], ["-0.3", "0.7"]]}
FAULT = {"regions": {"R": {"g": ("0.8", "0.8")}, "F": {"after": "R", "g": ("0.5", "0.5")}}}
CONTINUOUS = {"time": "continuous", "sample_time": "0.1"}
THREE = {"A": [["0.9*g", "0.2", 0], ["-0.3", "0.5", "0.1"], [0, 0, "0.5"]], "B": [[0], [1], [1]]}
THREE |= {"L": [[0], [1], [0]], "C": [[1, 0, 0]], "initial": {"lower": [0.9, 0, 0], "upper": [1, 0.1, 0.1]}}

FEATURES = {
    "ratios": {"A": [["0.6/g", "0.2"], ["-0.3*g", "0.5"]], **G},
    "a gain in the output": {"C": [["g", 0]], **G},
    "a turning row": {"C": [["g", "1 - g"]], **G},
    "an output offset": {"output_offset": [3], "D": [[2]]},
    "ranges": {"noise": [["0.01", "0.03"]], "disturbance": [[1, "1.2"]]},
    "constraints": {"constraints": {"lower": [-np.inf, -1], "H": [[1, 1]], "h": [40]}},
    "a zonotope": {"initial": {"center": [1, 0], "generators": [[1, "0.5", 0], [0, "0.5", "0.2"]]}},
    "irregular sampling": CONTINUOUS | {"sample_time": "log"},
    "signals": {"A": [["0.9*s", "0.2"], ["-0.3", "0.7"]], "C": [["s", 0]], "log": {"signals": ["s"]}},
    "outliers": {"outliers": {"count": 1, "window": 3}},
    "a fault": GAIN | FAULT,
    "a continuous fault": GAIN | FAULT | CONTINUOUS,
    "constant parameters": GAIN | G | {"parameters": "constant"},
    "pruned parameters": THREE | G | {"parameters": "constant"},
}


def run_with(name, changes=None, effort=0.1, **options):
    problem = svocert.Problem(**PLANT | FEATURES[name] | (changes or {}))
    if name == "signals":
        log = svocert.Log(problem, u=[0] * 4, y=[0, 0.1, 0.05, 0], signals={"s": [1, 2, 0.5, 1]})
    else:
        log = svocert.simulate(problem, dict.fromkeys(problem.parameters, "0.8"), steps=4, seed=1)
    return svocert.run(problem, log, effort=effort, witness=False, **options)


def discarded_by_looking_back(**options):
    """Only the first sample and the last conflict, and in a combination of parameters that no box shows."""
    problem = svocert.Problem(
        A=[["0.5"]],
        B=[[0, 0, 0]],
        C=[[1]],
        D=[["a", "b", "c"]],
        noise=["0.01"],
        initial={"lower": [0], "upper": ["0.001"]},
        regions={"R": dict.fromkeys("abc", (-1, 1))},
        parameters="constant",
    )
    u = [[1, 0.3, -0.7], *[[0, 0, 0]] * 10, [1, 0.3, -0.7]]
    return svocert.run(problem, svocert.Log(problem, u=u, y=[0] * 11 + [0.03]), effort=0.1, **options)
