"""svocert fit"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import Answer, keywords, problem_and_log, shared

PURPOSE = "find the least factor on the bounds at which the log fits, and prove it from both sides"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem log --effort --steps --force --time-limit --verbose")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the output folder, with the fitted problem.toml"
    )
    parser.add_argument(
        "--bound", default="both", help="the bounds to scale: noise, disturbance or both (default)"
    )


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    result = svocert.fit(
        *problem_and_log(arguments), **keywords(arguments, "out bound effort steps force time_limit")
    )
    return Answer(result.exit_status, result.summary, result._text(arguments.verbose))
