"""Runs the checker that is extracted from Coq."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from certificates.checker.findings.proved import Proved
from certificates.checker.findings.separation import Separated
from exact.base.deadline import check_limit
from exact.base.errors import InputError
from svocert._verify.agreement import unconfirmed

NAME = "svocert-verified"
_OPENINGS = {0: ("VERIFIED.",), 1: ("INVALID",), 3: ("VERIFIED IN PART", "NOT CHECKED")}


class SecondOpinion(NamedTuple):
    """Its exit status, which means what that of `check` does, and what it printed."""

    exit_status: int
    text: str


def program() -> str | None:
    """Find it on the PATH, or else beside this Python."""
    return shutil.which(NAME) or shutil.which(NAME, path=Path(sys.executable).parent)


def required_program() -> str:
    """Find it, or say how to build it."""
    if found := program():
        return found
    raise InputError(
        f"--verified needs the program {NAME}, which is not on the PATH. To build it, run `make verify` in a "
        "checkout of svocert; that installs Coq, and puts the program in .venv/bin"
    )


def _run(folder: Path) -> tuple[int, str]:
    """Return its exit status on an output folder, and the JSON that it printed."""
    try:
        process = subprocess.Popen(
            [required_program(), "--json", folder.absolute()],
            stdout=subprocess.PIPE,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise InputError(f"{program()}: {error.strerror}") from None
    with process:
        try:
            while True:
                try:
                    text, _ = process.communicate(timeout=0.2)
                    break
                except subprocess.TimeoutExpired:
                    check_limit()
        finally:
            process.kill()
    return process.returncode, text


def second_opinion(folder: Path, proved: Proved | Separated | None = None) -> SecondOpinion:
    """Run it, and hold what the Python checker has `proved` against it. Without a verdict, nothing is decided."""
    status, printed = _run(folder)
    no_verdict = SecondOpinion(3, f"NOT CHECKED. {NAME} ended with status {status}, and no verdict.")
    try:
        report = json.loads(printed)
        text = report["text"].strip()
        if report["exit_status"] != status or not text.startswith(_OPENINGS.get(status, ())):
            return no_verdict
        if proved is None or not text.startswith("VERIFIED"):
            return SecondOpinion(status, text)
        missing = unconfirmed(proved, report)
    except (ValueError, LookupError, TypeError, AttributeError):
        return no_verdict
    if not missing:
        return SecondOpinion(status, text)
    _, *details = text.splitlines()
    doubts = [f"Of what the Python checker claims, it does not confirm {what}." for what in missing]
    return SecondOpinion(3, "\n".join(["VERIFIED IN PART.", *details, *doubts]))
