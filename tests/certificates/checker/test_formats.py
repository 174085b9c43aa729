"""Files stored by each format version still open, whole. Never regenerate them: add a new version beside them."""

import json
import shutil

import pytest
from support import ROOT, read_lines

import svocert
from certificates.checker import folder

STORED = ROOT / "tests" / "formats"
FOLDERS = [path.parent for path in sorted(STORED.glob("*/*/certificate.jsonl"))]
SECOND = [path for path in FOLDERS if path.parent.name == "2"]


def named(path):
    return f"{path.parent.name}-{path.name}"


@pytest.mark.parametrize("path", FOLDERS, ids=named)
def test_a_stored_result_is_still_proved(path):
    findings, summary = folder.check(path), json.loads((path / "summary.json").read_text())
    length = "steps" if path.name == "separation" else "samples"
    assert (findings["complete"], findings[length]) == (True, summary[length])


@pytest.mark.parametrize("path", SECOND, ids=named)
def test_a_stored_result_is_about_its_own_files(path):
    problem = svocert.load_problem(path / ("given.toml" if path.name == "fit" else "problem.toml"))
    assert svocert.check(path, problem, svocert.load_log(path / "log.csv", problem))


def objects(value):
    if isinstance(value, dict):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects(item)


@pytest.mark.parametrize("path", SECOND, ids=named)
def test_no_kind_of_record_takes_an_unknown_key(path, tmp_path):
    records = read_lines(path / "certificate.jsonl")
    shutil.copytree(path, tmp_path, dirs_exist_ok=True)
    for record in {frozenset(one): one for one in reversed(list(objects(records)))}.values():
        record["unknown"] = 0
        (tmp_path / "certificate.jsonl").write_text("".join(json.dumps(line) + "\n" for line in records))
        del record["unknown"]
        with pytest.raises(folder.Rejected):
            folder.replay(tmp_path)


def test_the_first_releases_problems_logs_sets_and_designs():
    version = STORED / "1"
    problem = svocert.load_problem(version / "problem.toml")
    assert svocert.check(version / "run", problem, svocert.load_log(version / "log.csv", problem))
    design = svocert.load_design(version / "loop")
    log = svocert.load_log(version / "loop" / "log.csv", design.problem)
    assert svocert.check(version / "loop", design.problem, log)
    assert svocert.audit(design.problem, log, version / "loop" / "sets.jsonl").verdict == "sound"
