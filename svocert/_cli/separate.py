"""svocert separate"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import Answer, given_problem, keywords, shared, true_values

PURPOSE = "find an input that tells the regions apart, and prove it"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem --effort --force --time-limit --verbose")
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder")
    parser.add_argument("--steps", type=int, metavar="N", help="so many inputs, each held over a sample")
    parser.add_argument(
        "--margin",
        action="extend",
        nargs="+",
        metavar="NAME=VALUE",
        help="the claim is for plants that are this far from every other region",
    )
    parser.add_argument("--limit", metavar="U", help="the largest peak that is of use")
    parser.add_argument("--input", metavar="FILE", help="judge this input instead, in the form of input.csv")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    options = keywords(arguments, "out steps limit input effort force time_limit")
    result = svocert.separate(given_problem(arguments), margin=true_values(arguments, "margin"), **options)
    return Answer(result.exit_status, result.summary, result._text(arguments.verbose))
