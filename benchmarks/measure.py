"""Times work and commands, and prints Markdown tables."""

import json
import re
import subprocess
import sys
import time
from itertools import chain
from pathlib import Path

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference" / "benchmarks.md"
_printed = []


def _cell(value):
    return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)


def table(head, rows):
    for cells in chain([head, ["---"] * len(head)], rows):
        _printed.append(f"| {' | '.join(map(_cell, cells))} |\n")
        print(_printed[-1], end="", flush=True)


def write_to_the_manual(name):
    """Put the table that has just been printed, if any, in place of the one below the paragraph on that benchmark."""
    if _printed:
        text = PAGE.read_text()
        old = re.search(rf"(?ms)^`{name}`:.*?\n\n((?:\|[^\n]*\n)+)", text)
        PAGE.write_text(text[: old.start(1)] + "".join(_printed) + text[old.end(1) :])
        _printed.clear()


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def command(*arguments, processor=False):
    """Return the seconds, of the wall or the `processor`, and the peak megabytes of a command that must succeed."""
    # A fresh, small parent keeps this process's own memory out of the child's peak.
    script = (
        "import json, resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run([sys.executable, '-m', 'svocert', *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(json.dumps([time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss]))"
    )
    wall, used, peak = json.loads(
        subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)])
    )
    return used if processor else wall, peak / (1024**2 if sys.platform == "darwin" else 1024)
