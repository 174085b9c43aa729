"""Separating inputs for known plants, against the least peak."""

import sys
import time
from pathlib import Path

import numpy as np

import svocert

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
from least_input import known_plants, least_peak


def figures(count, inputs, steps, seeds=6):
    """Return the mean and the worst ratio of the peaks, and the longest search in seconds."""
    ratios, seconds = [], []
    for seed in range(seeds):
        problem, plants, centre = known_plants(seed, count, inputs)
        if (least := least_peak(plants, centre, steps)) is not None:
            start = time.process_time()
            peak = svocert.separate(problem, steps=steps).peak
            seconds.append(time.process_time() - start)
            ratios.append(np.inf if peak is None else (peak + 1e-9) / (least + 1e-9))
    return np.mean(ratios), max(ratios), max(seconds)
