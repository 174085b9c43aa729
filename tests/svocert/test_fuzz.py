"""Damaged input ends in a clear error or a right answer, never in a crash. HYPOTHESIS_PROFILE=long tries more."""

import copy
import json
import shutil
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import example as known
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, ROOT, example, read_lines

import svocert
from exact.base.rational import Q
from exact.model.expressions import terms_of
from exact.model.ratios import value
from svocert._files.sets import reader
from svocert._files.sets.forms import claim
from svocert._model.problem_file import problem_from

many = settings(max_examples=4 * settings().max_examples)
ODD = [
    None,
    True,
    0,
    -1,
    1,
    2,
    10**30,
    0.5,
    -1e308,
    5e-324,
    float("nan"),
    float("inf"),
    "",
    "1/3",
    "k",
    "x",
    "\0",
    [],
    [[]],
    [0],
    [[0]],
    {},
    {"a": 1},
]
PIECES = [
    *'0123456789.,;\t "#-+e/\n\r\0*{}[]:',
    "nan",
    "1e400",
    "\ufeff",
    "²",
    "٣",
    "end",
    "begin",
    "linearity",
    "u",
    "y",
]
SPRING = example("spring")[0]


@st.composite
def damaged(draw, value):
    """Replace, drop or repeat one or two parts of a nested value."""
    value = copy.deepcopy(value)
    for _ in range(draw(st.integers(1, 2))):
        parent = value
        while parent:
            key = draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
            if isinstance(parent[key], list | dict) and parent[key] and draw(st.integers(0, 5)):
                parent = parent[key]
                continue
            action = draw(st.integers(0, 4))
            if action == 0:
                del parent[key]
            elif action == 1 and isinstance(parent, list):
                parent.insert(key, copy.deepcopy(parent[key]))
            else:
                parent[key] = copy.deepcopy(draw(st.sampled_from(ODD)))
            break
    return value


@st.composite
def mistyped(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(["", *PIECES])) + text[at + draw(st.integers(0, 2)) :]
    return text


@many
@given(
    st.lists(
        st.sampled_from([*"+-*/^()", "**", "k", "m", "0", "2", "1e9", ".5", "lambda", ",", " "]), max_size=10
    ).map("".join)
)
@known("1/(k-k)")
@known("0/0*k")
@known("k/((k+1)*(k-1)-k*k+1)")
def test_expressions(text):
    try:
        terms = terms_of(text, {"m": Q(3)}, ["k"])
        at_k = terms_of(text, {"m": Q(3), "k": Q(17, 13)})
    except svocert.InputError:
        return
    k = [Q(17, 13)]
    assert sum(at_k.values()) == sum(
        c * k[0] ** top[0] / value(bottom, k) for (top, bottom), c in terms.items()
    )


@many
@given(
    damaged(
        tomllib.loads(
            (EXAMPLES / "msd_stable.toml").read_text()
            + '[log]\noutputs = ["a"]\n[design.controllers.K1]\nD = [[1]]'
        )
    )
)
def test_problems(data):
    with suppress(svocert.InputError):
        assert problem_from(data).shape[0] == len(data["plant"]["A"])


@many
@given(mistyped("t,u,y\n0,1.5,2\n1,-3,4e-1\n2,0,1\n"))
def test_logs(text):
    with tempfile.TemporaryDirectory() as folder, suppress(svocert.InputError):
        Path(folder, "l.csv").write_text(text)
        assert 0 < len(svocert.load_log(Path(folder, "l.csv"), SPRING)) <= len(text.splitlines())


SETS = [
    {
        "k": 0,
        "stage": "after",
        "H": [[1, 0]],
        "h": [1],
        "He": [[0, 1]],
        "he": [0],
        "lower": [0, 0],
        "upper": [1, 1],
    },
    {"c": [0, 0], "G": [[1, 1], [0, 1]], "A": [[1, 1]], "b": [0]},
    {"vertices": [[0, 0], [1, 1]], "empty": False},
    {"constraints": [{"a": [1, 0], "b": 1}], "H_int": [[1, 0, 1]]},
]
CDD = '* k=0 region="a"\nH-representation\nlinearity 1 1\nbegin\n2 3 real\n1 0 -1\n1/2 1 0\nend\n'


@many
@given(
    st.sampled_from(SETS).flatmap(damaged).map(lambda v: ("s.jsonl", json.dumps(v)))
    | mistyped(CDD).map(lambda v: ("s.ine", v))
)
def test_sets(file):
    with tempfile.TemporaryDirectory() as folder, suppress(svocert.InputError):
        Path(folder, file[0]).write_text(file[1])
        for _, record in reader.records(Path(folder, file[0]), 2, None):
            assert all(len(c) == 2 and isinstance(b, Q) for c, b in claim(record, 2, 0, "after").rows)


@pytest.fixture(scope="module")
def source(request, tmp_path_factory):
    """Return a folder that a release stored, or one in today's format."""
    if request.param != "today":
        return ROOT / "tests" / "formats" / request.param
    return svocert.run(*example("fault"), tmp_path_factory.mktemp("today"), steps=3).folder


@pytest.mark.parametrize(
    "source",
    [
        "1/run",
        "1/audit",
        "1/loop",
        "2/cases",
        "2/fit",
        "2/monitor",
        "2/ratios",
        "2/sieve",
        "2/times",
        "today",
    ],
    indirect=True,
)
@given(data=st.data())
def test_checker(source, data):
    records = read_lines(source / "certificate.jsonl")
    changed = data.draw(damaged(records))
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(source, folder, dirs_exist_ok=True)
        Path(folder, "certificate.jsonl").write_text("".join(json.dumps(record) + "\n" for record in changed))
        result = svocert.check(folder)
    stated = json.loads((source / "summary.json").read_text())["regions"]
    assert result.reason or [r["discarded_at"] for r in result.findings["regions"]] == [
        r["discarded_at"] for r in stated
    ]
