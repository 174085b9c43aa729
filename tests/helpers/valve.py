"""A continuous valve that may stick, and runs in which it does."""

from functools import cache

import svocert

VALVE = {
    "time": "continuous",
    "A": [["-1 - g"]],
    "B": [["g"]],
    "L": [[1]],
    "C": [[1]],
    "disturbance": ["0.02"],
    "noise": ["0.05"],
    "initial": {"lower": [-1], "upper": [1]},
    "regions": {"open": {"g": ("0.9", 1)}, "stuck": {"after": "open", "g": (0, "0.1")}},
}
CONTINUOUS_FAULTS = {
    "period": VALVE | {"sample_time": "0.25"},
    "times": VALVE | {"sample_time": "log"},
    # A fault's constant parameters are no states while it may be still to come, and nor are fixed ones.
    "cells": VALVE
    | {
        "sample_time": "0.25",
        "parameters": "constant",
        "outliers": {"count": 1, "window": 4},
        "regions": VALVE["regions"] | {"open": {"g": (1, 1)}},
    },
    "sensor": VALVE | {"sample_time": "0.25", "C": [["1 + g"]], "outliers": {"count": 1, "window": 4}},
}


@cache
def continuous_fault(kind):
    problem = svocert.Problem(**CONTINUOUS_FAULTS[kind])
    times = {"t": [0, "0.25", "0.4", "0.7", 1]} if kind == "times" else {}
    log = svocert.Log(problem, u=[0] * 5, y=[0] * 5, **times)
    return svocert.run(problem, log, diagnose=False, witness=False)
