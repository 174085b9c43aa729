"""svocert simulate"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    given_problem,
    initial_state,
    keywords,
    shared,
    true_values,
    vacant,
    warn,
)

PURPOSE = "write a log with true states"


def _steps(text: str) -> list[int]:
    return list(map(int, text.split(",")))


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem --true --seed --x0 --amplitude --noise --force --time-limit")
    parser.add_argument(
        "--steps", type=int, default=100, metavar="N", help="the number of samples (default 100)"
    )
    parser.add_argument("--inputs", metavar="FILE", help="take the inputs and signals from this file")
    parser.add_argument("--period", help='with sample_time = "log": the usual length of a step')
    parser.add_argument(
        "--outliers", type=_steps, default=(), metavar="K1,K2,...", help="steps whose samples are far off"
    )
    parser.add_argument("--onset", type=int, metavar="K", help="the step at which a fault sets in")
    parser.add_argument(
        "--then", action="extend", nargs="+", metavar="NAME=VALUE", help="parameter values from the onset on"
    )
    parser.add_argument("--out", required=True, metavar="LOG", help="the log to write")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    problem, out = given_problem(arguments), vacant(arguments.out, arguments.force)
    options = keywords(arguments, "steps seed amplitude inputs noise period outliers onset time_limit")
    log = svocert.simulate(
        problem,
        true_values(arguments),
        x0=initial_state(arguments),
        then=true_values(arguments, "then") or None,
        **options,
    )
    warn(log.warnings)
    log.save(out)
    return Answer(0, {"log": str(out), "samples": len(log)}, f"Wrote {len(log)} samples to {out}")
