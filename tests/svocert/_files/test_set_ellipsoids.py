"""An ellipsoid is read as exactly the set that is meant, or refused."""

import json
from fractions import Fraction as F
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

import svocert
from exact.base.rational import Q, rational
from svocert._files.sets import reader
from svocert._files.sets.claims import read_claims

S, ROOT, MIDDLE = np.array([[4.0, 2], [2, 10]]), np.array([[2.0, 0], [1, 3]]), np.array([1.0, -2])
OURS, EXPECTED = {"center": MIDDLE, "shape": S}, ((1, -2), ((4, 2), (2, 10)))
BOX = {"lower": [-1, -1], "upper": [1, 1]}


def read(sets, n=2, variable=None):
    problem = svocert.Problem(
        A=np.eye(n), C=np.eye(1, n), noise=[1], initial={"lower": [-1] * n, "upper": [1] * n}
    )
    (found,) = read_claims(problem._data, 3, sets, None, "after", variable).by_region.values()
    return found


def instance(kind, **attributes):
    return type(kind, (), attributes)()


def files(folder, centre, shape, names=("center", "shape")):
    """Yield each layout of three such sets."""
    c, s = names
    (folder / "s.jsonl").write_text(
        (json.dumps({c: np.array(centre).tolist(), s: np.array(shape).tolist()}) + "\n") * 3
    )
    yield folder / "s.jsonl"
    numbered = {f"{name}_{k}": value for k in range(3) for name, value in ((c, centre), (s, shape))}
    for arrays in (numbered, {c: [centre] * 3, s: [shape] * 3}, {c: [centre] * 3, s: shape}):
        np.savez(folder / "s.npz", **arrays)
        yield folder / "s.npz"
    for variables in (
        {"sets": [{c: centre, s: shape}] * 3},
        {c: np.stack([centre] * 3, -1), s: np.stack([shape] * 3, -1)},
    ):
        savemat(folder / "s.mat", variables)
        yield folder / "s.mat"


@pytest.mark.parametrize(
    ("centre", "shape", "expected"), [(MIDDLE, S, EXPECTED), (1.0, 4.0, ((1,), ((4,),)))]
)
def test_every_layout(tmp_path, centre, shape, expected):
    for file in files(tmp_path, centre, shape):
        assert [(one.ellipsoid, one.rows) for one in read(file, np.size(centre))] == [(expected, [])] * 3


@pytest.mark.parametrize("names", [("c", "Q"), ("q", "Q"), ("center", "P"), ("mu", "G")])
def test_a_convention_in_doubt(tmp_path, names):
    fields = dict(zip(names, (MIDDLE, S), strict=True))
    for sets in ([fields], [SimpleNamespace(**fields)]):
        with pytest.raises(svocert.InputError, match="center and shape"):
            read(sets)
    for file in files(tmp_path, MIDDLE, S, names):
        with pytest.raises(svocert.InputError, match="center and shape"):
            read(file)


def test_the_toolboxes():
    known = [
        instance("Ellipsoid", c=MIDDLE, Q=S, G=ROOT, type_of_set="Ellipsoid", is_empty=False, latent_dim=2),
        instance("Ellipsoid", mu=MIDDLE, G=ROOT),
        instance("Estimate", **OURS),
    ]
    assert [one.ellipsoid for one in read(known)] == [EXPECTED] * 3
    (tenth,) = read([instance("Ellipsoid", mu=[0], G=[[0.1]])], 1)
    assert tenth.ellipsoid.shape == ((rational(0.1) ** 2,),)


def test_coras_objects(tmp_path, monkeypatch):
    def cora(Q, q):
        return SimpleNamespace(
            classname="ellipsoid", properties={"Q": Q, "q": q, "TOL": 1e-6, "precedence": 50}
        )

    variables = {"E": np.array([cora(S, MIDDLE[:, None]), cora(np.zeros((0, 0)), np.zeros((2, 0)))])}
    variables["weights"] = SimpleNamespace(classname="lqr", properties={"Q": S})
    monkeypatch.setattr(reader, "read_mat", lambda _: variables)
    (file := tmp_path / "s.mat").touch()
    full, empty = read(file)
    assert (full.ellipsoid, empty.rows) == (EXPECTED, read([{"empty": True}])[0].rows)
    variables["boxes"] = SimpleNamespace(classname="interval", properties=BOX)
    assert (read(file)[0].ellipsoid, read(file, variable="E")[0].ellipsoid) == (None, EXPECTED)


def test_asymmetry_by_rounding_leaves_the_set_of_the_formula():
    b = 2 + F(1, 10**9)
    (one,) = read([{"center": [0, 0], "shape": [[4, b], [2, 10]]}])
    assert one.ellipsoid.shape[0][1] == one.ellipsoid.shape[1][0]
    for x, y in ((1, 0), (0, 1), (1, 1)):
        level = (10 * x * x - (b + 2) * x * y + 4 * y * y) / (40 - 2 * b)
        assert one.ellipsoid.level((Q(x), Q(y))) == rational(level)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (OURS | {"shape": ROOT}, "shape: is not symmetric"),
        (OURS | {"shape": [[1, 2], [2, 1]]}, "negative eigenvalue"),
        (OURS | {"shape": -S}, "negative eigenvalue"),
        (OURS | {"shape": [[1, 1], [1, 1]]}, "flat"),
        (OURS | {"shape": [1, 1]}, "shape: has 1 rows, but needs 2"),
        (OURS | {"shape": np.eye(3)}, "has 3 entries, but needs 2"),
        (OURS | {"shape": S * np.inf}, "not a finite number"),
        (OURS | {"center": [0, np.nan]}, "not a finite number"),
        (OURS | {"G": ROOT}, "ambiguous beside G"),
        (OURS | {"radius": 2}, "ambiguous beside shape"),
        ({"shape": S}, "needs its center"),
        (instance("Estimate", **OURS, radius=2), "ambiguous beside shape"),
        (instance("Estimate", **OURS, level=2), "if its 'level'"),
        (instance("Ellipsoid", c=MIDDLE, Q=S), "center and shape"),
        (instance("Ellipsoid", c=MIDDLE, G=ROOT), "center and shape"),
        (instance("Ellipsoid", c=MIDDLE, Q=np.linalg.inv(S), G=ROOT), "is not G G'"),
        (instance("Ellipsoid", c=MIDDLE, Q=S, G=ROOT[:, :1]), "flat"),
        (instance("Ellipsoid", mu=MIDDLE, G=[[1, 2], [3]]), "G: row 2"),
    ],
)
def test_what_is_refused(given, message):
    with pytest.raises(svocert.InputError, match=rf"sets\[0\]: .*{message}"):
        read([given])


def test_a_box_beside_it_counts_and_unfilled_fields_do_not():
    boxed, plain, box = read([OURS | BOX, OURS | {"G": [], "V": [], "empty": False}, BOX | {"shape": []}])
    assert (boxed.ellipsoid, plain.ellipsoid, box.ellipsoid) == (EXPECTED, EXPECTED, None)
    assert (boxed.rows, plain.rows) == (box.rows, [])


def test_another_shape_makes_no_ellipsoid(tmp_path):
    (box,) = read([BOX])
    for fields in (BOX, BOX | {"center": [0, 0]}, {"c": [0, 0], "G": np.eye(2)}):
        for shape in ((2,), (2, 2), "box"):
            (found,) = read([SimpleNamespace(**fields, shape=shape)])
            assert (found.ellipsoid, set(found.rows)) == (None, set(box.rows))
    savemat(tmp_path / "s.mat", BOX | {"shape": [2, 2], "Q": S, "options": {"Q": S}})
    assert read(tmp_path / "s.mat") == [box]


def test_a_first_one_around_the_initial_set_may_be_the_extra_one():
    assert len(read([OURS] * 3 + [OURS | {"shape": 2 * S}])) == 3
    with pytest.raises(svocert.InputError, match="looks like the initial set"):
        read([{"center": [0, 0], "shape": 2 * np.eye(2)}] + [OURS] * 3)
