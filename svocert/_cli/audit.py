"""svocert audit"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    keywords,
    problem_and_log,
    shared,
    warn,
)

PURPOSE = "judge sets that another program computed"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem log --region --effort --force --time-limit")
    parser.add_argument(
        "sets", metavar="SETS", help=".jsonl, .npz, .mat, .ine or .ext, or a folder of cdd files"
    )
    parser.add_argument("--out", metavar="DIR", help="keep the certificate in this folder")
    parser.add_argument(
        "--stage", default="after", help="whether the sets are after (default) or before the measurement"
    )
    parser.add_argument(
        "--method",
        default="hull",
        help="the reference set: hull (default), split, printed, or auto as in run",
    )
    parser.add_argument("--variable", metavar="NAME", help="the list of sets to take from a .mat file")
    parser.add_argument(
        "--enlargement", default="none", help="absolute:SIZE or relative:SIZE, added before judging"
    )


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    options = keywords(arguments, "sets out region stage variable enlargement method effort force time_limit")
    problem, log = problem_and_log(arguments)
    result = svocert.audit(problem, log, **options)
    warn(warning for warning in result.summary["notes"]["warnings"] if warning not in log.warnings)
    return Answer(result.exit_status, result.summary, result._text(arguments.out))
