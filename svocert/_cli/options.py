"""The options that several commands share, and how their values are read."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import svocert
from exact.base.deadline import TimeUp
from exact.base.errors import InputError, quoted
from exact.base.interruption import interruptible

R = TypeVar("R")

_OPTIONS: dict[str, dict[str, Any]] = {
    "problem": {"metavar": "PROBLEM", "help": "a problem file (TOML)"},
    "log": {"metavar": "LOG", "help": "a log (CSV, .xlsx, .parquet, .lvm, .npz or .mat; also as .gz)"},
    "folder": {"metavar": "DIR", "help": "an output folder"},
    "--engine": {"default": "float", "help": "float (default), exact or sandwich"},
    "--enlargement": {
        "default": "rigorous",
        "help": "rigorous (default), relative:SIZE, absolute:SIZE or none",
    },
    "--effort": {
        "type": float,
        "default": 1.0,
        "help": "scales the budget; more is tighter and slower (default 1)",
    },
    "--method": {
        "default": "auto",
        "help": "auto (default): split where hull would diverge; hull; split; or printed: the paper's relaxation",
    },
    "--sampling": {
        "default": "sound",
        "help": "sound (default), or first-order: the paper's formula, UNSOUND",
    },
    "--jobs": {
        "type": int,
        "default": 0,
        "metavar": "N",
        "help": "worker processes (default: one on each core)",
    },
    "--time-limit": {
        "type": float,
        "metavar": "SECONDS",
        "help": "stop after about this long, keep what is proved, and exit 3",
    },
    "--verbose": {
        "action": "store_true",
        "help": "also print each hypothesis, the bounds on the states, and the norms",
    },
    "--separation": {"metavar": "DIR", "help": "a folder of svocert separate, whose input comes first"},
    "--steps": {"type": int, "metavar": "N", "help": "use only the first N samples"},
    "--region": {"metavar": "NAME", "help": "only this region"},
    "--force": {"action": "store_true", "help": "write even where other files are"},
    "--true": {
        "action": "extend",
        "nargs": "+",
        "default": [],
        "metavar": "NAME=VALUE",
        "help": "true parameter values",
    },
    "--seed": {"type": int, "default": 0, "help": "for the random draws (default 0)"},
    "--x0": {"metavar": "X1,X2,...", "help": "the true initial state (default: a random one)"},
    "--amplitude": {"default": "1", "help": "each input is uniform within ± this (default 1)"},
    "--noise": {"default": "uniform", "help": "uniform (default), or extreme: on the bounds"},
}


class Answer(NamedTuple):
    """What a command returns: its exit status, what --json prints, and what is printed otherwise."""

    status: int
    data: dict[str, Any]
    text: str


def shared(parser: ArgumentParser, names: str) -> None:
    """Give a command these shared options, and --json."""
    for name in names.split():
        parser.add_argument(name, **_OPTIONS[name])
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def keywords(arguments: Namespace, names: str) -> dict[str, Any]:
    """Return the options that the command's function takes under the same names."""
    return {name: getattr(arguments, name) for name in names.split()}


def warn(warnings: Iterable[str]) -> None:
    """Print warnings."""
    for warning in warnings:
        print(f"svocert: warning: {warning}", file=sys.stderr)


def _read(path: str, load: Callable[[str], R]) -> R:
    try:
        return interruptible(lambda: load(path))
    except TimeUp as error:
        raise TimeUp(f"{error} while reading {path}") from None


def given_problem(arguments: Namespace) -> "svocert.Problem":
    """Read the problem file, and print its warnings."""
    problem = _read(arguments.problem, svocert.load_problem)
    warn(problem.warnings)
    return problem


def problem_and_log(arguments: Namespace) -> "tuple[svocert.Problem, svocert.Log]":
    """Read both files, and print their warnings."""
    problem = given_problem(arguments)
    log = _read(arguments.log, lambda path: svocert.load_log(path, problem))
    warn(log.warnings)
    return problem, log


def true_values(arguments: Namespace, option: str = "true") -> dict[str, str]:
    """Read --true, or another option of its form."""
    values = {}
    for item in (part for group in getattr(arguments, option) or () for part in group.split(",")):
        name, equals, value = item.partition("=")
        if not equals or name.strip() in values:
            raise InputError(f"--{option} {quoted(item)}: give each parameter once, as NAME=VALUE")
        values[name.strip()] = value
    return values


def initial_state(arguments: Namespace) -> list[str] | None:
    """Read --x0."""
    return None if arguments.x0 is None else arguments.x0.split(",")


def vacant(path: str, force: bool) -> Path:
    """Return a path at which there is no file to lose."""
    if Path(path).exists() and not force:
        raise InputError(f"{path}: exists already; choose another name, or pass --force")
    return Path(path)
