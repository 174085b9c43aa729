"""The command line. Each command is a module in `_cli`."""

import argparse
import json
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from exact.base.errors import InputError, LimitReached
from svocert import __version__
from svocert._base import progress
from svocert._cli.options import Answer

_EXIT = "exit status: 0 all proved; 1 a definite negative; 2 bad input; 3 undecided within the limits"

_COMMANDS = (
    "run",
    "fit",
    "check",
    "crosscheck",
    "audit",
    "export",
    "simulate",
    "sweep",
    "separate",
    "design",
    "mmac",
    "report",
    "init",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="svocert",
        description="Set-valued observers with checkable proofs.",
        epilog=_EXIT,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"svocert {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    for name in _COMMANDS:
        module = import_module(f"svocert._cli.{name}")
        command = commands.add_parser(
            name, help=module.PURPOSE, description=module.PURPOSE, epilog=_EXIT, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(execute=module.execute)
    return parser


def _dispatch(arguments: argparse.Namespace) -> int:
    """Run the chosen command, print its answer, and return the exit status."""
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


class _Terminated(KeyboardInterrupt):
    """SIGTERM has come."""


@contextmanager
def _terminating_as_an_interrupt() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, so that partial files and worker processes are removed."""

    def stop(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for i in reversed(range(1, len(words))):
        # argparse would take a list that starts with a negative number for an option.
        if words[i - 1] in ("--x0", "--values") and not words[i].startswith("--"):
            words[i - 1 : i + 1] = [f"{words[i - 1]}={words[i]}"]
    arguments = _parser().parse_args(words)
    # The matrices are small, so threads would only get in the way of the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _terminating_as_an_interrupt():
            return _dispatch(arguments)
    except KeyboardInterrupt as stop:
        print("svocert: interrupted; earlier results are untouched", file=sys.stderr)
        return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
