"""svocert export"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    keywords,
    shared,
    vacant,
)

PURPOSE = "write a run's sets for other programs, or its steps as SMT-LIB"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "folder --region --force")
    parser.add_argument("--step", type=int, metavar="K", help="only this step")
    parser.add_argument("--smoothed", action="store_true", help="the sets given the whole log")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .mat, .npz, .ine or .smt2 file")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    svocert.export(
        arguments.folder,
        vacant(arguments.out, arguments.force),
        **keywords(arguments, "region step smoothed"),
    )
    return Answer(0, {"file": arguments.out}, f"Wrote {arguments.out}")
