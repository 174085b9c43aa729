"""svocert design"""

from argparse import ArgumentParser, Namespace

import svocert
from exact.base.errors import place
from svocert._cli.options import (
    Answer,
    given_problem,
    shared,
)

PURPOSE = "design and prove a controller for each region"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem --force --time-limit")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for design.json and its plot")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    from svocert._files.base.output import DESIGN, new_folder

    problem = given_problem(arguments)
    with new_folder(arguments.out, arguments.force, DESIGN) as folder, place(arguments.problem):
        result = svocert.design(problem, time_limit=arguments.time_limit)
        result.save(folder / "design.json")
        result.problem.save(folder / "problem.toml")
        if result._record.curves:
            from svocert._present.plots import save

            save(result.plot, folder / "performance.png")
    return Answer(
        result.exit_status,
        result.summary | result.theorems(),
        f"{result._text()}\nDesign: {arguments.out}",
    )
