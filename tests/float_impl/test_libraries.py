"""The traps in HiGHS and Numba."""

import ctypes
import runpy
import signal
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import event

from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.window.compiled import kernel


def test_each_objective_has_the_whole_time_limit():
    row = SparseRows.of(np.ones((1, 2)), np.array([-np.inf]), np.ones(1))
    program = FloatProgram([(0, row)], np.zeros(2), np.ones(2), seconds=5)
    for cost in np.eye(2):
        used = program._highs.getRunTime()
        assert program.maximise(cost) == 1
        assert program._highs.getOptions().time_limit == used + 5
    assert used > 0


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return a function that makes a kernel as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "doubling", ModuleType("doubling"))
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    return lambda: kernel(runpy.run_path(str(source), run_name="doubling")["double"])


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(fresh, tmp_path, suffix):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    damaged, mended = fresh(), fresh()
    assert (damaged(2), mended(3)) == (4, 6)
    assert not damaged.stats.cache_hits and mended.stats.cache_hits


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_can_be_neither_read_nor_written(fresh, tmp_path, suffix):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()
    assert fresh()(2) == 4


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGALRM"])
def test_a_signal_in_a_callback_of_the_compiler_is_not_lost(fresh, name):
    number = getattr(signal, name)

    class Interrupting(event.Listener):
        def on_start(self, _):
            ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))()

        def on_end(self, _):
            pass

    double, before = fresh(), signal.signal(number, signal.default_int_handler)
    try:
        with event.install_listener("numba:compile", Interrupting()), pytest.raises(KeyboardInterrupt):
            double(1)
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
    assert double(2) == 4
