"""Threads do not disturb each other through Arb's precision or cddlib. Events fix the order of each test."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import ctx

import svocert
from exact.base.errors import LimitReached
from exact.base.rational import ONE, Q, box_rows
from exact.geometry import cddlib
from exact.model import point_sampling, restriction, sampling, taylor
from exact.model.shape import Shape

PROBLEM = svocert.Problem(
    A=[["-a"]],
    B=[[1]],
    C=[[1]],
    noise=[1],
    initial={"lower": [-1], "upper": [1]},
    regions={"r": {"a": (1, 2)}},
    time="continuous",
    sample_time="0.1",
    input_time="0.05",
)._data
SQUARE = box_rows([-ONE] * 2, [ONE] * 2)


@pytest.fixture(autouse=True)
def restored_precision():
    before = ctx.prec
    yield
    ctx.prec = before


def in_a_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def sampled():
    for cached in (sampling.enclose, point_sampling.held_step, point_sampling.sampled_at):
        cached.cache_clear()
    shape = Shape.of(PROBLEM)
    return sampling.enclose(shape, PROBLEM.regions[0].box)[1], point_sampling.sampled_at(
        shape, (Q(3, 2),), 200
    )


def test_a_second_thread_waits_for_the_precision():
    entered = threading.Event()

    def other():
        with taylor.precision(20):
            entered.set()

    thread, before = threading.Thread(target=other), ctx.prec
    with taylor.precision(300):
        thread.start()
        assert not entered.wait(0.1)
        with taylor.precision(400):
            assert ctx.prec == 400
        assert ctx.prec == 300
    thread.join()
    assert (entered.is_set(), ctx.prec) == (True, before)


def test_a_users_precision_changes_nothing_and_is_kept():
    expected = sampled()
    ctx.prec = 2
    assert (sampled(), ctx.prec) == (expected, 2)


@pytest.mark.parametrize(
    ("module", "name"), [(restriction, "expand"), (point_sampling, "balls"), (point_sampling, "side_by_side")]
)
def test_a_users_thread_sets_the_precision_midway(monkeypatch, module, name):
    expected, original, pending = sampled(), getattr(module, name), [10]

    def interrupted(*arguments):
        if pending:
            in_a_thread(lambda: setattr(ctx, "prec", pending.pop()))
        return original(*arguments)

    monkeypatch.setattr(module, name, interrupted)
    assert (sampled(), ctx.prec) == (expected, 10)
    pending += [10] * 1000
    with pytest.raises(LimitReached, match="another thread"):
        sampled()


@pytest.mark.parametrize(
    "work",
    [
        lambda: cddlib.vertices(SQUARE, 2),
        lambda: cddlib.facets([(ONE,), (-ONE,)]),
        lambda: cddlib.irredundant(SQUARE, 2),
    ],
)
def test_no_other_thread_can_enter_cddlib(monkeypatch, work):
    expected, original, entered = work(), cddlib._matrix, []

    def watched(*arguments, **keywords):
        entered.append(
            in_a_thread(lambda: cddlib._CDDLIB.acquire(blocking=False) and not cddlib._CDDLIB.release())
        )
        return original(*arguments, **keywords)

    monkeypatch.setattr(cddlib, "_matrix", watched)
    assert in_a_thread(work) == expected
    assert set(entered) == {False}
