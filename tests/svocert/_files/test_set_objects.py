"""Whatever comes with a set and may change it is refused; what toolboxes only keep beside it is not."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from exact.base.errors import InputError
from exact.geometry.cddlib import vertices
from svocert._files.sets import reader
from svocert._files.sets.forms import claim
from svocert._files.sets.objects import python_fields

SQUARE = [(-1, -1), (-1, 1), (1, -1), (1, 1)]
SIDES, LINE, NONE = np.vstack([np.eye(2), -np.eye(2)]), np.array([[1.0], [0]]), np.zeros((2, 0))
ZONOTOPE = {"c": np.zeros(2), "G": np.eye(2)}
POLYTOPE = {"A": SIDES, "b": np.ones(4)}
BOX = {"inf": -np.ones(2), "sup": np.ones(2)}
FORMS = [ZONOTOPE, POLYTOPE, BOX, {"V": np.array(SQUARE)}, {"mid": np.zeros(2), "rad": np.ones(2)}]


def corners(record):
    return sorted(tuple(map(float, v)) for v in vertices(claim(record, 2, 0, "after").rows, 2))


@pytest.fixture(params=["python", "matlab"])
def read(request, tmp_path, monkeypatch):
    """Return a function that gives the corners of an object. In MATLAB, it lies beside an object that is no set."""

    def from_matlab(kind, attributes):
        variables = {
            "sets": np.array([SimpleNamespace(classname=kind, properties=attributes)]),
            "plant": SimpleNamespace(classname="ss", properties={"A": np.eye(2), "B": LINE}),
        }
        monkeypatch.setattr(reader, "read_mat", lambda *_, **__: variables)
        (tmp_path / "s.mat").touch()
        ((_, record),) = reader.records(tmp_path / "s.mat", 2, "sets")
        return corners(record)

    def from_python(kind, attributes):
        return corners(python_fields(type(kind, (), attributes)()))

    return from_matlab if request.param == "matlab" else from_python


@pytest.mark.parametrize("form", FORMS)
def test_an_unfamiliar_attribute_is_refused(read, form):
    assert read("Estimate", form | {"dim": 2, "source": "ekf", "spare": NONE}) == SQUARE
    further = {"M": LINE, "T": np.eye(2), "scale": 2, "offset": [0, 0], "complement": True, "norm": "2"}
    further |= {"parts": [SimpleNamespace(**ZONOTOPE)], "options": {"p": 2}, "kind": "ellipsoid"}
    for name, value in further.items():
        with pytest.raises(InputError, match=f"this Estimate .* if its '{name}' can change the set"):
            read("Estimate", form | {name: value})


ZONOOPT = ZONOTOPE | {"G": csc_matrix(np.eye(2)), "Gc": csc_matrix(np.eye(2)), "Gb": csc_matrix(NONE)}
ZONOOPT |= {"A": NONE.T, "Ac": NONE.T, "b": np.zeros(0), "n": 2, "nG": 2, "nGb": 0, "sharp": True}


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("LZonotope", ZONOTOPE | {"M": NONE, "S": np.zeros((0, 0)), "A": NONE.T, "b": np.zeros((0, 1))}),
        ("Polyhedron", {"H_int": np.c_[SIDES, np.ones(4)], "hasHRep": True, "Dim": 2, "Internal": {"lb": 1}}),
        ("zonotope", ZONOTOPE | {"Z": np.eye(2, 3, 1), "halfspace": {"H": SIDES}, "precedence": 110}),
        ("conZonotope", ZONOTOPE | {"ksi": np.ones((2, 4)), "R": np.ones((2, 2))}),
        ("polytope", {"A_": SIDES, "b_": np.ones(4), "isHRep": True, "fullDim": True, "minVRep": True}),
        (
            "Polytope",
            POLYTOPE | {"H": np.c_[SIDES, np.ones(4)], "in_H_rep": True, "cvxpy_args_lp": {"solver": 1}},
        ),
        ("Zono", ZONOOPT | {"zero_one_form": False}),
    ],
)
def test_what_a_toolbox_keeps_beside_a_set(read, kind, attributes):
    assert read(kind, attributes) == SQUARE


@pytest.mark.parametrize(
    "further", [{"zero_one_form": True}, {"Gb": csc_matrix(LINE)}, {"Gc": 2 * np.eye(2)}, {"R": LINE}]
)
def test_a_familiar_name_that_changes_the_set(read, further):
    with pytest.raises(InputError, match=f"is no zonotope if its '{next(iter(further))}'"):
        read("Zono", ZONOOPT | further)


def test_private_arrays_count_unless_a_property_shows_them():
    class Zonotope:
        c, G = np.zeros(2), property(lambda self: self._G)
        volume = property(lambda self: pytest.fail("a costly property was computed"))

    found = Zonotope()
    found._G, found._calls = np.eye(2), 3
    assert corners(python_fields(found)) == SQUARE
    found._lines = LINE
    with pytest.raises(InputError, match="if its '_lines'"):
        python_fields(found)


@pytest.mark.parametrize(
    ("sets", "lines"),
    [
        (ZONOTOPE, LINE),
        ({"c": np.zeros((2, 3)), "G": np.dstack([np.eye(2)] * 3)}, np.dstack([LINE] * 3)),
        ({"V": np.dstack([SQUARE] * 3)}, np.array([LINE.T, LINE.T, NONE.T], object)),
    ],
)
def test_a_variable_beside_those_of_the_sets(tmp_path, sets, lines):
    savemat(tmp_path / "s.mat", sets | {"x": np.ones((2, 3)), "gain": 2.0})
    assert all(corners(record) == SQUARE for _, record in reader.records(tmp_path / "s.mat", 2, None))
    savemat(tmp_path / "s.mat", sets | {"M": lines})
    with pytest.raises(InputError, match="the variable 'M' is laid out like a field"):
        list(reader.records(tmp_path / "s.mat", 2, None))


def test_no_known_field_is_dropped():
    with pytest.raises(InputError, match="constraints: is ambiguous beside G"):
        corners(ZONOTOPE | {"constraints": [{"a": [1, 0], "b": 0}]})
    assert corners({"V": [[0, 0], [1, 1]], "Ae": [[1, -1]], "be": [0]}) == [(0, 0), (1, 1)]
