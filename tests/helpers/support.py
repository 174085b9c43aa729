"""What the tests share."""

import json
import os
from pathlib import Path

import pytest

import svocert
from svocert.cli import main

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
CASES = Path(os.environ.get("SVOCERT_CASES", ROOT / "cases"))

needs_cases = pytest.mark.skipif(
    not CASES.is_dir(), reason="SVOCERT_CASES does not name a folder of outside data"
)


def load(problem_path, log_path):
    problem = svocert.load_problem(problem_path)
    return problem, svocert.load_log(log_path, problem)


def example(name):
    return load(EXAMPLES / f"{name}.toml", EXAMPLES / f"{name}.csv")


def case(name):
    folder = CASES / name
    return *load(folder / "problem.toml", folder / "log.csv"), json.loads(
        (folder / "expected.json").read_text()
    )


def cli(*arguments):
    return main(list(map(str, arguments)))


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def edit_lines(path, change):
    """Let `change` alter the list of records in a JSON Lines file."""
    records = read_lines(path)
    change(records)
    path.write_text("".join(json.dumps(record) + "\n" for record in records))


def edit_json(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


def first(records, key):
    return next(record for record in records if key in record)


def rejection(folder, *about):
    """Return why `check` rejects the folder."""
    result = svocert.check(folder, *about)
    assert result.exit_status == 1
    return result.reason


UNTIMED = (
    (EXAMPLES / "spring.toml")
    .read_text()
    .replace('sample_time = "dt"\nstates = ["position", "velocity"]\n', "")
)
"""The spring's problem file with no period, so that any times go with it."""
