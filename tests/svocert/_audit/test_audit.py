"""Auditing other programs' sets."""

import json
from fractions import Fraction as F

import msd
import numpy as np
import pytest
from scipy.io import savemat
from support import CASES, EXAMPLES, case, cli, edit_json, edit_lines, example, first, needs_cases, rejection

import svocert

HAIR = F(1, 10**30)
# At step 0 the set is the square [−1, 1]²; at step 1, the diamond |x1| + |x2| ≤ 2 with x1 ≥ 0.
PROBLEM = svocert.Problem(
    A=[[1, 1], [1, -1]], C=[[1, 0]], noise=[2], initial={"lower": [-1, -1], "upper": [1, 1]}
)
LOG = svocert.Log(PROBLEM, y=[0, 2])


def verdicts(sets, problem=PROBLEM, log=LOG, **options):
    result = svocert.audit(problem, log, sets, **options)
    assert svocert.check(result.folder, problem, log).valid, result.summary["notes"]
    return [step["verdict"] for step in result.steps]


@pytest.mark.parametrize(
    "form",
    [
        lambda r: {"H": [[1, 1], [1, -1], [-1, 0]], "h": [2 * r, 2, 0]},
        lambda r: {"constraints": [{"a": [1, 1], "b": 2 * r}]},
        lambda r: {"vertices": [[0, 2], [0, -2], [2 * r, 0], [1, 0]]},
        lambda r: {"V_": [[0, 0, 2 * r], [2, -2, 0]]},
        lambda r: {"lower": [0, -np.inf], "upper": [2 * r, np.inf]},
        lambda r: {"H": [[-1, 0]], "h": [0], "lower": [0, -2 * r], "upper": [2, 2]},
        lambda r: {"c": [0, 0], "G": [[1, r], [1, -r]]},
        lambda r: {"c": [0, 0], "G": [[1, r, 0], [1, -r, 0]], "A": [[1, 1, 1]], "b": [1]},
    ],
)
def test_every_form_is_judged_with_no_tolerance(form):
    assert verdicts([form(1) | {"k": 1}]) == ["sound"]
    result = svocert.audit(PROBLEM, LOG, [form(1 - HAIR) | {"k": 1}])
    assert (result.exit_status, result.summary["notes"]["size"]) == (1, "rounding")
    assert 0 < result.steps[0]["miss"] < 1e-29


def test_before_and_after_the_measurement():
    half = {"k": 1, "lower": [0, -2], "upper": [2, 2]}
    assert verdicts([half, half | {"stage": "before"}]) == ["unsound", "sound"]
    assert verdicts([half | {"lower": [-2, -2]}], stage="before") == ["sound"]


def test_how_much_larger_and_how_much_is_missing():
    result = svocert.audit(
        PROBLEM, LOG, [{"lower": [-3, -1], "upper": [3, 1]}, {"lower": [0, -2], "upper": [1.5, 2]}]
    )
    wide, cut = result.steps
    assert (wide["verdict"], wide["width_ratio"], cut["miss"], cut["size"], cut["state"]) == (
        "sound",
        3,
        0.5,
        "gross",
        [2, 0],
    )
    assert result.epsilon == {"absolute": 0.5, "relative": 0.25}


def test_claims_of_empty():
    empty = [{"k": 1, "empty": True}]
    assert verdicts(empty) == verdicts([{"k": 1, "vertices": []}]) == ["unsound"]
    assert verdicts([{"k": 1, "lower": [1, 1], "upper": [0, 0]}]) == ["unsound"]
    assert svocert.audit(PROBLEM, LOG, empty).epsilon == {"absolute": None, "relative": None}
    assert verdicts([*empty, {"k": 2, "empty": True}], log=svocert.Log(PROBLEM, y=[0, 5, 0])) == ["sound"] * 2


def test_a_cut_into_the_hull_that_loses_no_trajectory_is_sound():
    problem = svocert.Problem(
        A=[[1, 0], ["a", 0]],
        C=[[1, 0]],
        noise=["0.1"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions={"R": {"a": (-1, 1)}},
    )
    log = svocert.Log(problem, y=[None, 0])
    box = [{"k": 1, "lower": [-1, -0.5], "upper": [1, 0.5]}]
    assert verdicts(box, problem, log) == ["sound"]
    assert verdicts(box, problem, log, method="split") == ["sound"]
    assert verdicts([box[0] | {"upper": [1, 0.09]}], problem, log) == ["unsound"]


def test_a_continuous_plant():
    problem = msd.problem((1, 5))
    log = svocert.simulate(problem, {"k": 3}, steps=6)
    last = list(svocert.run(problem, log).sets())[-1]
    boxes = [
        [{"k": 5, "lower": last.lower, "upper": last.upper - cut * (last.upper - last.lower)}]
        for cut in (0, 0.3)
    ]
    assert [verdicts(box, problem, log) for box in boxes] == [["sound"], ["unsound"]]


def chain(n):
    return svocert.Problem(
        A=0.8 * np.eye(n) + 0.15 * np.eye(n, k=1),
        L=0.1 * np.eye(n),
        C=np.eye(n)[::2],
        disturbance=[1] * n,
        noise=[0.25] * len(range(0, n, 2)),
        initial={"lower": [-1] * n, "upper": [1] * n},
    )


@pytest.mark.parametrize(("n", "steps"), [(4, 12), (30, 9)])
def test_many_states(n, steps):
    problem = chain(n)
    log = svocert.simulate(problem, steps=steps)
    last = list(svocert.run(problem, log, witness=False).sets())[-1]
    for change, verdict in ((1e-7, "sound"), (-1e-6, "unsound")):
        assert verdicts(
            [{"k": steps - 1, "lower": last.lower - change, "upper": last.upper + change}], problem, log
        ) == [verdict]
    zonotope = {"k": 3, "stage": "before", "c": [0] * n, "G": 3 * np.eye(n) + 0.1 * np.eye(n, k=1)}
    assert verdicts([zonotope], problem, log) == ["sound"]


def test_crosscheck_beyond_vertices():
    problem = chain(5)
    log = svocert.simulate(problem, steps=12)
    result = svocert.crosscheck(problem, log, effort=2)  # A window that spans the log.
    assert (result.exit_status, result.steps[-1]["truth"]) == (0, "support")
    assert result.steps[-1]["width_ratio"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("engine", ["float", "exact"])
@pytest.mark.parametrize("name", ["sets.mat", "sets.npz", "sets.ine", "sets.jsonl"])
def test_exported_sets_are_sound_and_tight(tmp_path, engine, name):
    files = EXAMPLES / "spring.toml", EXAMPLES / "spring.csv"
    assert cli("run", *files, "--engine", engine, "--steps", 5, "--out", tmp_path, "--no-witness") == 0
    assert name == "sets.jsonl" or cli("export", tmp_path, "--out", tmp_path / name) == 0
    result = svocert.audit(*example("spring"), tmp_path / name)
    assert (result.exit_status, len(result.steps)) == (0, 15)
    assert all(step["width_ratio"] == pytest.approx(1, abs=1e-6) for step in result.steps)


LOWER, UPPER = np.array([[-1.0, -1], [0, -2]]), np.array([[1.0, 1], [1.5, 2]])
H = np.array([[1.0, 0], [0, 1], [-1, -1]])


def cells(*values):
    result = np.empty(len(values), dtype=object)
    result[:] = values
    return result


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.npz", lambda p: np.savez(p, lower=LOWER, upper=UPPER)),
        ("a.npz", lambda p: np.savez(p, H=H, h=[[1, 1, 2], [1.5, 2, 2]])),
        ("a.npz", lambda p: np.savez(p, H_0=H, h_0=[1, 1, 2], lower_1=LOWER[1], upper_1=UPPER[1])),
        ("a.mat", lambda p: savemat(p, {"lower": cells(*LOWER), "upper": cells(*UPPER), "other": 1})),
        ("a.mat", lambda p: savemat(p, {"H": np.dstack([H, H]), "h": np.array([[1, 1, 2], [1.5, 2, 2]]).T})),
        (
            "a.mat",
            lambda p: savemat(
                p, {"X": cells({"c": [0, 0], "G": np.eye(2)}, {"inf": LOWER[1], "sup": UPPER[1]})}
            ),
        ),
        (
            "a.ext",
            lambda p: p.write_text(
                "V-representation\nbegin\n3 3 real\n1 -1 -1\n1 3 -1\n1 -1 3\nend\nbegin\n1 3 rational\n3/2 -1 0\nend\n"
            ),
        ),
    ],
)
def test_files(tmp_path, name, write):
    write(tmp_path / name)
    sound, unsound = svocert.audit(PROBLEM, LOG, tmp_path / name).steps
    assert (sound["verdict"], unsound["miss"]) == ("sound", 0.5)


def test_a_folder_of_cdd_files_with_an_equality(tmp_path):
    (tmp_path / "X1.ine").write_text("H-representation\nlinearity 1 1\nbegin\n1 3 integer\n2 -1 0\nend\n")
    assert [(step["k"], step["miss"]) for step in svocert.audit(PROBLEM, LOG, tmp_path).steps] == [(1, 2)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.jsonl", '{"H": [[1, 0, 0]], "h": [1]}', "s.jsonl: line 1: H: row 1: has 3 entries"),
        ("s.jsonl", '{"H": [[1, 0]], "h": [NaN]}', "h: entry 1: nan is not a finite"),
        ("s.jsonl", '{"lower": [0, 0], "uper": [1, 1]}', "did you mean 'upper'"),
        ("s.jsonl", '{"k": 2, "empty": true}', "step 2 is beyond the log"),
        ("s.jsonl", '{"k": 0, "empty": true}\n' * 2, "line 2: region 'plant' has two sets"),
        ("s.jsonl", '{"k": 0}', "holds no set"),
        ("s.jsonl", '{"region": "K", "empty": true}', "unknown region 'K'"),
        ("s.jsonl", "{", "line 1: is not one JSON object"),
        ("s.jsonl", "", "no sets to audit"),
        ("s.ine", "begin\n2 3 real\n1 0 0\nend", "line 1: has 3 numbers, but announces 2 rows"),
        ("s.ine", "begin\n1 3 real\n1 0 0", "has no 'end'"),
        ("s.npz", "text", "cannot be read as .npz"),
        ("s.mat", "text", "cannot be read as .mat"),
    ],
)
def test_bad_sets(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(svocert.InputError, match=message):
        svocert.audit(PROBLEM, LOG, tmp_path / name)


def test_a_false_verdict_is_rejected():
    result = svocert.audit(PROBLEM, LOG, [{"lower": [-1, -1], "upper": [0.5, 1]}])
    edit_json(result.folder / "summary.json", lambda s: s["regions"][0]["audit"][0].update(verdict="sound"))
    assert "summary.json" in rejection(result.folder)

    def call_sound(records):
        (claim,) = first(records, "claims")["claims"]
        claim["verdict"] = "sound"
        del claim["witness"], claim["row"]

    edit_lines(result.folder / "certificate.jsonl", call_sound)
    assert "audited set is not proved" in rejection(result.folder)


@needs_cases
@pytest.mark.parametrize("sets", [["mpt3-sets.jsonl"], ["mpt3-objects.mat", "--variable", "Xcor"]])
def test_mpt3(capsys, sets):
    folder, expected = CASES / "twotank", case("twotank")[2]
    command = ("audit", folder / "problem.toml", folder / "log.csv", folder / sets[0], *sets[1:])
    assert cli(*command, "--json") == 1
    notes = json.loads(capsys.readouterr().out)["notes"]
    assert [s["k"] for s in notes["steps"] if s["verdict"] == "unsound"] == expected[
        "mpt3_steps_that_miss_part_of_the_exact_set"
    ]
    assert (notes["size"], max(s["miss"] for s in notes["steps"])) == (
        "rounding",
        pytest.approx(expected["mpt3_largest_miss"], rel=1e-9),
    )
    for kind, size in notes["epsilon"].items():
        assert cli(*command, "--enlargement", f"{kind}:{size!r}") == 0
        assert cli(*command, "--enlargement", f"{kind}:{size * 0.999999!r}") == 1


@needs_cases
@pytest.mark.parametrize(("change", "verdict"), [(-1e-6, "unsound"), (1e-6, "sound")])
def test_vehicle6(change, verdict):
    problem, log, expected = case("vehicle6")
    lower, upper = (np.array([float(F(v)) for v in side]) for side in expected["exact_boxes"]["39"].values())
    result = svocert.audit(problem, log, [{"k": 39, "lower": lower - change, "upper": upper + change}])
    assert result.verdict == verdict


def test_the_figures_beyond_two_states_do_not_depend_on_how_rows_are_scaled():
    box = {"lower": [-1] * 3, "upper": [1] * 3}
    problem = svocert.Problem(A=[[1, 0, 0], [1, 0, 0], [0, 0, 1]], C=[[0, 0, 1]], noise=[1], initial=box)
    log = svocert.Log(problem, y=[0, 0])
    scaled = svocert.audit(problem, log, [{"k": 1, "H": [[0, 0, 1], [1000, -1000, 0]], "h": [0.25, 1000]}])
    assert scaled.epsilon["absolute"] == 0.75
    wide = svocert.audit(problem, log, [{"k": 1, "lower": [-1e19] * 3, "upper": [1e19] * 3}])
    assert wide.steps[0]["width_ratio"] == 1e19
