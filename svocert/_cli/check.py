"""svocert check"""

from argparse import ArgumentParser, Namespace

import svocert
from exact.base.errors import InputError
from svocert._cli.options import (
    Answer,
    given_problem,
    keywords,
    problem_and_log,
    shared,
    warn,
)

PURPOSE = "check a certificate, and the sets and summary beside it"


def configure(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared(parser, "folder --time-limit --verbose")
    parser.add_argument("--problem", help="also check that it is about this problem")
    parser.add_argument("--log", help="and about this log (needs --problem)")
    parser.add_argument(
        "--verified", action="store_true", help="also run the checker that is verified in Coq"
    )
    parser.add_argument("--sets", metavar="FILE", help="and that an audit judges just these sets")
    parser.add_argument("--region", metavar="NAME", help="with --sets, as for audit")
    parser.add_argument("--stage", default="after", help="with --sets, as for audit")
    parser.add_argument("--variable", metavar="NAME", help="with --sets, as for audit")


def execute(arguments: Namespace) -> Answer:
    """Carry the command out."""
    if arguments.log and not arguments.problem:
        raise InputError("--log needs --problem, which names the log's columns")
    options = keywords(arguments, "sets region stage variable verified time_limit")
    if arguments.log:
        result = svocert.check(arguments.folder, *problem_and_log(arguments), **options)
    else:
        result = svocert.check(
            arguments.folder, given_problem(arguments) if arguments.problem else None, **options
        )
    warn(result.warnings)
    about = [name for name in (arguments.problem, arguments.log, arguments.sets) if name]
    data: dict[str, object] = {
        "valid": result.valid,
        "reason": result.reason,
        "not_compared": result.not_compared,
    }
    text = _text(result, about, arguments.verbose)
    if result.verified:
        data["verified"] = result.verified._asdict()
        text += f"\n\nsvocert-verified: {result.verified.text}"
    return Answer(result.exit_status, data | result.findings, text)


def _text(result: "svocert.CheckResult", about: list[str], verbose: bool) -> str:
    """Return the verdict, and what is proved. `about` names the files that the folder was compared with."""
    from svocert._present.text.answer import Detail
    from svocert._present.text.layout import terminal
    from svocert._present.text.region_text import extent

    if not result.valid:
        return f"INVALID: {result.reason}"
    what = extent(result._valid.proved) if result._valid else "a separation"
    head = f"VALID{'' if result.findings['complete'] else ', but not a full proof'}: {what}"
    if result.not_compared:
        head += f"; NOT shown to be about {' and '.join(about)}: {result.not_compared}"
    elif about:
        head += f", about {' and '.join(about)}"
    return f"{head}\n\n{terminal(result._blocks(Detail.REFEREE if verbose else Detail.CHECK))}"
