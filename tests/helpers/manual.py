"""Carries out the commands and the scripts in the manual. Run as a script, it writes their output into the pages."""

import contextlib
import io
import re
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from support import EXAMPLES, ROOT, cli

from svocert._model.compatibility import LIMITS, Use
from svocert._observe import diagnosis

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_SESSIONS = [page for page in PAGES if re.search("```(console|python)", page.read_text())]


def output(command):
    """Return what a command prints. Those that a test can do in its own process are done there."""
    program, *arguments = shlex.split(command)
    if program == "cp":
        for path in ROOT.glob(arguments[0].removeprefix("../")):
            shutil.copy(path, arguments[1])
        return ""
    if program in ("cat", "head"):
        lines = Path(arguments[-1]).read_text().splitlines(keepends=True)
        return "".join(lines if program == "cat" else lines[: -int(arguments[0])])
    assert program == "svocert"
    # The diagnosis stops after a few seconds, and a slow machine must print the same.
    with contextlib.redirect_stdout(io.StringIO()) as printed, patch.object(diagnosis, "_LEAST_SECONDS", 300):
        assert cli(*arguments) in (0, 1)
    return printed.getvalue()


def script_output(code, names):
    """Return what a block of Python prints. A page's blocks share their names."""
    Path("example.py").write_text(code)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        names |= runpy.run_path("example.py", names)
    return printed.getvalue()


def edit(block):
    """Set the keys of a block that starts with "# In FILE:" and a table's name."""
    comment, table, *lines = block.splitlines()
    path = Path(comment.removeprefix("# In ").removesuffix(":"))
    text = path.read_text()
    for line in lines:
        text = re.sub(rf"(?m)^{line.split()[0]} =.*\n", "", text).replace(f"{table}\n", f"{table}\n{line}\n")
    path.write_text(text)


def with_real_output(page, folder):
    """Return the page's text, with the output that its commands give in an empty folder."""

    printed, names = [], {"__name__": "manual"}

    def carried_out(match):
        language, block = match.groups()
        if language == "python":
            printed.append(script_output(block, names))
            return match[0]
        if language == "output":
            return f"```output\n{printed[-1]}```"
        if language == "toml":
            if block.startswith("# In "):
                edit(block)
            return match[0]
        commands = re.findall(r"(?m)^\$ (.*)", block)
        return "```console\n" + "".join(f"$ {command}\n{output(command)}" for command in commands) + "```"

    with contextlib.chdir(folder):
        shutil.copytree(EXAMPLES, "examples")
        return re.sub(r"(?s)```(console|toml|python|output)\n(.*?)```", carried_out, page.read_text())


def compatibility_page():
    """Return the page of what works with what."""
    lines = [
        "# What works with what",
        "",
        "`run`, `fit`, `Observer`, `check` and `report` take every problem with their default options.",
        "So does each command or option below, except as listed.",
        "A refusal has status 2, and a weaker result is printed with its reason.",
        "This page is made from `svocert/_model/compatibility.py`.",
    ]
    for use in Use:
        lines += [
            "",
            f"## {use.value[0].upper()}{use.value[1:]}",
            "",
            "| a problem with | is | because |",
            "|---|---|---|",
        ]
        lines += [
            f"| {feature.name} | {'refused' if refused else 'taken, with a weaker result'} | {why} |"
            for own, feature, refused, why in LIMITS
            if own is use
        ]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    (ROOT / "docs" / "reference" / "compatibility.md").write_text(compatibility_page())
    for page in WITH_SESSIONS:
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(with_real_output(page, scratch))
