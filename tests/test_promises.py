"""What a release offered and stored keeps working. Never regenerate tests/formats: add a new version beside it."""

import json
import re

import interface
import pytest
from support import ROOT

import svocert

VERSIONS = sorted((ROOT / "tests" / "formats").iterdir())
RELEASED = {
    (version.name, name): entry
    for version in VERSIONS
    for path in version.glob("interface.json")
    for name, entry in json.loads(path.read_text()).items()
}
FOLDERS = [path.parent for version in VERSIONS for path in sorted(version.glob("*/certificate.jsonl"))]
TODAY = json.loads(json.dumps(interface.names() | interface.flags()))  # As it would be stored.

# The one deliberate change of a default: an observer's method was "hull", and is "auto", which is still the
# corner hull except where that diverges. `audit` judges other programs' sets, and keeps "hull".
for function in ("svocert.Observer", "svocert.run", "svocert.sweep", "svocert.crosscheck"):
    released = RELEASED["1", function]["parameters"]
    released[released.index(["method", "KEYWORD_ONLY", "'hull'"])] = ["method", "KEYWORD_ONLY", "'auto'"]
for command in ("run", "sweep", "crosscheck"):
    RELEASED["1", command]["--method"]["default"] = "auto"


def takes_the_same_calls(old, new):
    """Tell whether every parameter is still there, in its place and with its default, and any new one is optional."""
    old = [parameter for parameter in old if not parameter[0].startswith("_")]  # Never offered.
    positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
    added = [parameter for parameter in new if parameter not in old]
    kept = new[: len(positional)] == positional and all(parameter in new for parameter in old)
    return kept and all(default is not None or kind.startswith("VAR") for _, kind, default in added)


def test_a_changed_signature_would_be_noticed():
    a, b, c = (
        ["a", "POSITIONAL_OR_KEYWORD", None],
        ["b", "POSITIONAL_OR_KEYWORD", "1"],
        ["c", "KEYWORD_ONLY", "2"],
    )
    assert takes_the_same_calls([a, c], [a, b, c])
    for new in ([b, a, c], [a], [a, [*c[:2], "3"]], [a, c, ["d", "KEYWORD_ONLY", None]]):
        assert not takes_the_same_calls([a, c], new)


def test_each_release_is_held():
    assert {version for version, _ in RELEASED} >= {"1", "2", "3"}
    stored = {(folder.parent.name, folder.name) for folder in FOLDERS}
    assert stored >= {(version, kind) for version in "123" for kind in ("audit", "exact", "loop")}


def test_the_public_names_and_their_signatures():
    for (version, name), old in RELEASED.items():
        if name.startswith("svocert.") and "parameters" in old:
            assert takes_the_same_calls(old["parameters"], TODAY[name]["parameters"]), (version, name)
        elif name.startswith("svocert."):
            assert TODAY[name] == old, (version, name)


def test_the_commands_and_their_flags():
    commands = {key: flags for key, flags in RELEASED.items() if not key[1].startswith("svocert.")}
    assert len(commands) >= 11
    for (version, name), old in commands.items():
        assert {flag: TODAY[name].get(flag) for flag in old} == old, (version, name)
        assert [flag for flag, new in TODAY[name].items() if new["required"]] == [
            flag for flag in old if old[flag]["required"]
        ]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_folder_checks_and_reports_as_before(folder, tmp_path):
    result = svocert.report(folder, tmp_path / "report.html")
    assert result.exit_status == 0
    summary = json.loads((folder / "summary.json").read_text())
    for said, found in zip(summary.get("regions", []), result.findings.get("regions", []), strict=True):
        assert {key: found[key] for key in said if key != "notes"} == {
            k: v for k, v in said.items() if k != "notes"
        }
    page, before = (
        (tmp_path / "report.html").read_text(encoding="utf-8"),
        json.loads((folder.parent / "reports.json").read_text())[folder.name],
    )
    assert re.findall("<h1>(.*?)</h1>", page) == [before["headline"]]
    assert set(re.findall('<img alt="(.*?)"', page)) >= set(before["figures"])


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/formats/*/design")), ids=lambda path: path.parent.name
)
def test_a_stored_design_still_closes_the_loop(path):
    design = svocert.load_design(path)
    result = svocert.mmac(svocert.load_problem(path / "problem.toml"), {"a": 1.8}, design=design)
    assert (result.exit_status, result.selected) == (0, "K2")
    assert len(design.plot().lines) == 4
