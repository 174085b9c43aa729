"""A user's set is judged as what it is, or refused."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat
from support import cli, example

import svocert
from svocert import testing

# Every reference set is the square [−1, 1]².
PROBLEM = svocert.Problem(
    A=np.eye(2), C=np.eye(2), noise=[1, 1], initial={"lower": [-1, -1], "upper": [1, 1]}
)
LOG = svocert.Log(PROBLEM, y=[[0, 0]] * 4)
BOX, SIDES = {"lower": [-1, -1], "upper": [1, 1]}, np.vstack([np.eye(2), -np.eye(2)])
BLOCK = "begin\n4 3 rational\n1 -1 0\n1 1 0\n1 0 -1\n1 0 1\nend\n"


def verdicts(sets):
    return [step["verdict"] for step in svocert.audit(PROBLEM, LOG, sets).steps]


def fixed(result):
    return SimpleNamespace(update=lambda y: result, predict=lambda u: None)


def test_a_struct_array_of_mixed_forms(tmp_path):
    forms = [BOX, {"vertices": 2 * SIDES}, {"c": [0, 0], "G": np.eye(2)}, {"empty": True}]
    keys = [key for form in forms for key in form]
    rows = [tuple(np.array(form.get(key, np.zeros((0, 0))), float) for key in keys) for form in forms]
    savemat(tmp_path / "sets.mat", {"sets": np.array(rows, dtype=[(key, object) for key in keys])})
    assert verdicts(tmp_path / "sets.mat") == ["sound"] * 3 + ["unsound"]


def test_a_centre_is_no_set_of_its_own():
    centre = {"center": [0, 0]}
    sets = [BOX | centre, {"A": SIDES, "b": [1] * 4} | centre, centre | {"G": []}, {"vertices": []}]
    assert verdicts(sets) == ["sound", "sound", "unsound", "unsound"]
    less = 1 - 2**-53
    sets = [BOX | centre | {"upper": [1, less], "vertices": []}, {"A": SIDES, "b": [1, 1, 1, less]} | centre]
    assert verdicts(sets) == ["unsound", "unsound"]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (SimpleNamespace(center=[0, 0], radius=10), "a centre needs its generators"),
        (SimpleNamespace(c=[0, 0], G=np.eye(2), Q=np.eye(2)), "is no zonotope"),
        (SimpleNamespace(c=[0, 0], G=np.eye(2), M=[[1], [0]]), "is no zonotope if its 'M'"),
        (type("Ellipsoid", (), {"c": [0, 0], "G": np.eye(2)})(), "this Ellipsoid has generators"),
        ({"c": [0, 0], "G": np.eye(2), "H": SIDES, "h": [1] * 4}, "ambiguous beside G"),
    ],
)
def test_another_kind_of_set_is_refused(result, message):
    with pytest.raises(svocert.InputError, match=message):
        testing.assert_sound(fixed(result), PROBLEM, LOG)


def test_a_pass_on_a_log_that_nothing_explains_says_so(tmp_path, capsys):
    log = svocert.Log(PROBLEM, y=[[0, 0], [50, 0], [0, 0]])
    with pytest.warns(UserWarning, match="from step 1 the log contradicts the model"):
        result = testing.assert_sound(fixed(BOX), PROBLEM, log)
    PROBLEM.save(tmp_path / "p.toml")
    log.save(tmp_path / "l.csv")
    assert cli("audit", tmp_path / "p.toml", tmp_path / "l.csv", result.folder / "sets.jsonl") == 0
    assert "contradicts" not in capsys.readouterr().out
    (tmp_path / "s.ine").write_text(BLOCK * 3)
    assert cli("audit", tmp_path / "p.toml", tmp_path / "l.csv", tmp_path / "s.ine") == 0
    assert "From step 1 the log contradicts region plant" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("label", "stage"),
    [("k=3 region=plant", "after"), ("k = 3, stage=before", "before"), ("k=3: ours", "after")],
)
def test_a_cdd_label(tmp_path, label, stage):
    (tmp_path / "s.ine").write_text(f"* {label}\n{BLOCK}")
    (step,) = svocert.audit(PROBLEM, LOG, tmp_path / "s.ine").steps
    assert (step["k"], step["stage"]) == (3, stage)


def test_a_comment_about_a_stiffness_is_no_step(tmp_path):
    (tmp_path / "s.ine").write_text(f"* k=3.5\n{BLOCK}")
    assert [step["k"] for step in svocert.audit(PROBLEM, LOG, tmp_path / "s.ine").steps] == [0]


def test_a_linearity_between_two_blocks(tmp_path):
    (tmp_path / "s.ine").write_text(f"{BLOCK}H-representation\nlinearity 1 1\n{BLOCK}")
    assert verdicts(tmp_path / "s.ine") == ["sound", "unsound"]
    (tmp_path / "s.ine").write_text(f"{BLOCK}linearity 1 1\n{BLOCK}")
    with pytest.raises(svocert.InputError, match="line 8: could belong to the block before it or after it"):
        verdicts(tmp_path / "s.ine")


def test_one_regions_arrays_are_named_for_their_step(tmp_path):
    result = svocert.run(*example("spring"), steps=7)
    svocert.export(result.folder, tmp_path / "s.npz", region="medium", step=5)
    with np.load(tmp_path / "s.npz") as arrays:
        assert arrays["k_5"] == 5
    with pytest.raises(svocert.InputError, match="'none' at step 0"):
        svocert.export(result.folder, tmp_path / "t.npz", region="none", step=0)
