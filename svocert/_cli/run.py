"""svocert run"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    keywords,
    problem_and_log,
    shared,
)

PURPOSE = "run one observer for each region, write the certificate and check it"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(
        parser,
        "problem log --engine --enlargement --method --sampling --effort --steps "
        "--jobs --force --separation --time-limit --verbose",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder")
    parser.add_argument(
        "--every",
        type=int,
        default=1,
        metavar="N",
        help="write only every N-th set and the last; all samples are used",
    )
    parser.add_argument("--smooth", action="store_true", help="also bound each state given the whole log")
    parser.add_argument(
        "--no-witness", dest="witness", action="store_false", help="do not look for witnesses"
    )
    parser.add_argument(
        "--no-diagnosis",
        dest="diagnose",
        action="store_false",
        help="do not look into why every region is discarded",
    )


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    options = keywords(
        arguments,
        "out engine enlargement method sampling effort steps every smooth separation witness diagnose jobs force time_limit",
    )
    result = svocert.run(*problem_and_log(arguments), **options)
    return Answer(result.exit_status, result.summary, result._text(arguments.verbose))
