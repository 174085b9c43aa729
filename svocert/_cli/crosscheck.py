"""svocert crosscheck"""

from argparse import ArgumentParser, Namespace

import svocert
from svocert._cli.options import (
    Answer,
    keywords,
    problem_and_log,
    shared,
)

PURPOSE = "hold the float observer against ground truth, step by step"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem log --enlargement --method --sampling --effort --steps --region --time-limit")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    result = svocert.crosscheck(
        *problem_and_log(arguments),
        **keywords(arguments, "region enlargement method sampling effort steps time_limit"),
    )
    return Answer(result.exit_status, {"format": 1, "steps": result.steps}, result._text())
