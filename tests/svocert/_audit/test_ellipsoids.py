"""Ellipsoids in an audit: sound by a proof, or unsound by a witness."""

import shutil
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support import edit_lines

import svocert

HAIR = F(1, 10**30)


def square():
    """x(0) is in [−3, 3] × [−4, 4], and x(1) is that turned by a quarter."""
    initial = {"lower": [-5, -4], "upper": [5, 4]}
    problem = svocert.Problem(A=[[0, 1], [-1, 0]], C=[[1, 0]], noise=[3], initial=initial)
    return problem, svocert.Log(problem, y=[0, None])


def circle(radius_squared, k=0, **more):
    return {"k": k, "center": [0, 0], "shape": [[radius_squared, 0], [0, radius_squared]]} | more


@pytest.mark.parametrize(("k", "stage"), [(0, "after"), (1, "after"), (1, "before")])
def test_in_the_plane_one_that_touches_is_sound_and_one_a_hair_smaller_is_not(k, stage):
    verdicts = [svocert.audit(*square(), [circle(size, k)], stage=stage).verdict for size in (25, 25 - HAIR)]
    assert verdicts == ["sound", "unsound"]


def test_a_box_beside_it_is_a_claim_too():
    boxes = ({"lower": [-3, -4], "upper": [top, 4]} for top in (3, 3 - HAIR))
    assert [svocert.audit(*square(), [circle(25, **box)]).verdict for box in boxes] == ["sound", "unsound"]


def dense(n, seed, steps=4):
    random = np.random.default_rng(seed)
    A, L, C = (random.normal(size=shape).round(1) for shape in ((n, n), (n, 1), (1, n)))
    A = (A / np.abs(np.linalg.eigvals(A)).max()).round(2)
    initial = {"lower": [-1] * n, "upper": [1] * n}
    problem = svocert.Problem(A=A, L=L, C=C, noise=[0.2], disturbance=[0.2], initial=initial)
    log = svocert.simulate(problem, steps=steps, seed=seed)
    # Each state as a function of x(0) and the disturbances.
    maps = [np.eye(n, n + steps - 1)]
    for k in range(steps - 1):
        maps.append(A @ maps[-1] + 0.2 * L * np.eye(n + steps - 1)[n + k])
    y, H = np.array([float(s.y[0]) for s in log._samples(problem._data)]), np.vstack([C @ M for M in maps])

    def farthest(c):
        return maps[-1] @ linprog(-c @ maps[-1], np.r_[H, -H], np.r_[y + 0.2, 0.2 - y], bounds=(-1, 1)).x

    return problem, log, farthest


def touching(n, farthest):
    """Return an ellipsoid that about touches the truth, by pushing along its normals from many starts."""
    points = np.array([farthest(np.array(c, float)) for c in product((-1, 0.3, 1), repeat=n)])
    centre, shape = points.mean(axis=0), np.cov(points.T)
    shape = (shape + shape.T) / 2
    for _ in range(2):
        points = np.array(
            [farthest(np.linalg.solve(shape, x - centre)) for x in np.unique(points.round(9), axis=0)]
        )
    return centre, shape * max((x - centre) @ np.linalg.solve(shape, x - centre) for x in points)


@pytest.mark.parametrize(("n", "seed"), [(1, 0), (2, 1), (3, 2), (4, 3)])
def test_one_with_room_is_sound_and_one_that_is_cut_is_not(n, seed):
    problem, log, farthest = dense(n, seed)
    centre, shape = touching(n, farthest) if n > 1 else (None, None)
    if n == 1:
        (low,), (high,) = farthest(-np.ones(1)), farthest(np.ones(1))
        centre, shape = [(low + high) / 2], np.array([[(high - low) ** 2 / 4]])
    sets = ([{"k": 3, "center": centre, "shape": shape * factor**2}] for factor in (1.05, 0.99))
    assert [svocert.audit(problem, log, own).verdict for own in sets] == ["sound", "unsound"]


def claim(records):
    return next(record for record in records if record.get("claims"))["claims"][0]


def slanted(size):
    return {"center": [0, 0], "shape": [[2 * size, size], [size, 2 * size]]}


EDITS = [
    (25, lambda r: claim(r)["ellipsoid"].update(shape=[[49, "49/2"], ["49/2", 49]]), "not shown to be in"),
    (25, lambda r: claim(r)["ellipsoid"].update(center=[1, 0]), "not shown to be in|pass through"),
    (25, lambda r: claim(r)["ellipsoid"].update(shape=[[50, 25], [24, 50]]), "symmetric and positive"),
    (25, lambda r: claim(r)["ellipsoid"].update(shape=[[50, 50], [50, 50]]), "symmetric and positive"),
    (25, lambda r: claim(r)["ellipsoid"].update(shape=[[-50, 0], [0, -50]]), "symmetric and positive"),
    (25, lambda r: claim(r)["inscribed"]["cover"].pop(), "too few parts"),
    (25, lambda r: claim(r)["inscribed"]["cover"].append([]), "too many parts"),
    (25, lambda r: claim(r)["inscribed"]["cover"].insert(0, {"axis": 0, "at": 3}), "must pass through"),
    (25, lambda r: claim(r)["inscribed"]["h"].__setitem__(0, "2999/1000"), "is not proved"),
    (25, lambda r: claim(r)["inscribed"].update(H=[], h=[]), "no bound on that side"),
    (25, lambda r: claim(r).pop("inscribed"), "needs a polytope inside it"),
    (24, lambda r: claim(r)["ellipsoid"].update(shape=[[50, 25], [25, 50]]), "ends inside"),
    (24, lambda r: claim(r).pop("ellipsoid"), "expected a record with"),
]


@pytest.mark.parametrize(("size", "edit", "why"), EDITS)
def test_an_edit_is_refused(size, edit, why, tmp_path):
    result = svocert.audit(*square(), [slanted(size)])
    assert result.verdict == ("sound" if size == 25 else "unsound")
    shutil.copytree(result.folder, tmp_path / "copy")
    edit_lines(tmp_path / "copy" / "certificate.jsonl", edit)
    reason = svocert.check(tmp_path / "copy").reason
    assert any(words in reason for words in why.split("|")), reason


def test_a_certificate_is_about_its_own_ellipsoid():
    problem, log = square()
    result = svocert.audit(problem, log, [circle(26)])
    folder = result.folder
    assert svocert.check(folder, problem=problem, log=log, sets=[circle(26)])
    assert "other sets" in svocert.check(folder, problem=problem, log=log, sets=[circle(24)]).reason


def test_an_ellipsoid_takes_no_enlargement():
    with pytest.raises(svocert.InputError, match="scale its shape"):
        svocert.audit(*square(), [circle(24)], enlargement="absolute:1")
