"""Runs the chosen command, and prints its answer."""

import json
import sys
from argparse import Namespace

from exact.base.errors import InputError, LimitReached
from svocert._base import progress
from svocert._cli.options import Answer


def dispatch(arguments: Namespace) -> int:
    """Return the exit status."""
    try:
        with progress.shown(arguments.command):
            # The limit starts here, so that it covers the reading of the files too.
            seconds = getattr(arguments, "time_limit", None)
            answer: Answer = progress.within(seconds, lambda: arguments.execute(arguments))
    except InputError as error:
        answer = _failure(2, "error", str(error))
    except (LimitReached, MemoryError) as error:
        answer = _failure(3, "undecided", str(error) or "out of memory")
    if arguments.json:
        print(json.dumps(answer.data | {"exit_status": answer.status}, indent=1))
    elif answer.text:
        print(answer.text)
    return answer.status


def _failure(status: int, kind: str, message: str) -> Answer:
    print(f"svocert: {kind}: {message}", file=sys.stderr)
    return Answer(status, {"error": message}, "")
