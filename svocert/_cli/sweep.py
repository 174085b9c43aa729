"""svocert sweep"""

from argparse import ArgumentParser, Namespace

import svocert
from exact.base.errors import place
from svocert._cli.options import (
    Answer,
    given_problem,
    initial_state,
    keywords,
    shared,
    true_values,
)

PURPOSE = "count the steps needed to discard a region, against the true parameter value"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "problem --true --seed --x0 --method --sampling --effort --jobs --force --time-limit")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for sweep.json and sweep.png")
    parser.add_argument("--region", metavar="NAME", help="the region to discard (default: the first)")
    parser.add_argument("--parameter", metavar="NAME", help="the parameter to vary (default: the first)")
    parser.add_argument(
        "--values",
        metavar="LOW:HIGH:COUNT",
        help="its true values, or a list V1,V2,... (default: around the region)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on this Dask cluster")
    parser.add_argument("--trials", type=int, default=20, help="for each value (default 20)")
    parser.add_argument(
        "--steps", type=int, default=200, metavar="N", help="the length of a trial (default 200)"
    )
    parser.add_argument("--amplitude", default="0", help="each input is uniform within ± this (default 0)")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    from exact.base.rational import rational
    from svocert._base.values import count
    from svocert._present.text.figures import sweep_table
    from svocert._present.text.layout import terminal

    values = None if arguments.values is None else arguments.values.split(",")
    if values and values[0].count(":") == 2:
        with place("--values"):
            low, high, size = map(rational, values[0].split(":"))
            points = count(int(size.p) if size.q == 1 else size, 2, 10_000, "COUNT")
        values = [low + (high - low) * i / (points - 1) for i in range(points)]
    options = keywords(
        arguments,
        "out region parameter trials steps seed amplitude method sampling effort jobs scheduler force time_limit",
    )
    problem = given_problem(arguments)
    result = svocert.sweep(
        problem, values=values, true=true_values(arguments), x0=initial_state(arguments), **options
    )
    return Answer(
        result.exit_status,
        result.summary,
        f"{terminal([sweep_table(result.summary)])}\nPlot and data: {arguments.out}",
    )
