"""Times work and commands, and prints Markdown tables."""

import json
import subprocess
import sys
import time


def table(head, rows):
    print("|", " | ".join(head), "|\n" + "|---" * len(head) + "|")
    for row in rows:
        print("|", " | ".join(f"{v:.3g}" if isinstance(v, float) else str(v) for v in row), "|", flush=True)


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
