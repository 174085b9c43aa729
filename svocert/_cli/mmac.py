"""svocert mmac"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    given_problem,
    initial_state,
    keywords,
    shared,
    true_values,
)

PURPOSE = "simulate and certify the closed loop"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(
        parser,
        "problem --true --seed --x0 --noise --method --effort --separation --force --time-limit --verbose",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder")
    parser.add_argument("--design", metavar="FILE", help="a saved design (default: design now)")
    parser.add_argument("--duration", help="the simulated time (default: from [mmac], or 20 samples)")
    parser.add_argument(
        "--probe", metavar="SIZE", help="the probing input's size (default: from [mmac], or 0)"
    )


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    problem, true = given_problem(arguments), true_values(arguments)
    design = (
        svocert.load_design(arguments.design) if arguments.design else svocert.design(problem, curves=False)
    )
    if design.exit_status:
        return Answer(
            design.exit_status,
            design.summary,
            design._text(),
        )
    options = keywords(arguments, "out seed duration probe noise separation method effort force time_limit")
    result = svocert.mmac(problem, true, design=design, x0=initial_state(arguments), **options)
    return Answer(result.exit_status, result.summary, result._text(arguments.verbose))
