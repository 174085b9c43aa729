"""Set-valued observers with exact ground truth and checkable proofs.

The names in `__all__` are the public interface, with the modules `plots` and `testing`. Every other module is internal.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from svocert._base.packages import hidden_package

if TYPE_CHECKING:
    from exact.base.errors import InputError, LimitReached
    from svocert._audit.audit import AuditResult, Verdict, audit
    from svocert._audit.crosscheck import CrosscheckResult, crosscheck
    from svocert._control.design import design
    from svocert._control.design_file import Design, load_design
    from svocert._control.mmac import mmac
    from svocert._control.supervisor import AllDiscarded, LoopResult, Supervisor
    from svocert._files.export import export
    from svocert._model.log import Log, load_log
    from svocert._model.problem import Problem
    from svocert._model.problem_file import load_problem
    from svocert._observe.fit import FitResult, fit
    from svocert._observe.observer import Estimate, Observer
    from svocert._observe.results import RegionStatus, RunResult
    from svocert._observe.run import run
    from svocert._observe.simulate import simulate
    from svocert._observe.sweep import SweepResult, sweep
    from svocert._present.report import report
    from svocert._separate.separate import SeparationResult, separate
    from svocert._verify.check import CheckResult, check

if _hidden := hidden_package():
    if sys.argv[:1] == ["-m"] and "svocert" in sys.orig_argv:
        print(f"svocert: error: {_hidden}", file=sys.stderr)
        sys.exit(2)
    raise ImportError(_hidden)

__version__ = "0.3.0"

__all__ = [
    "AllDiscarded",
    "AuditResult",
    "CheckResult",
    "CrosscheckResult",
    "Design",
    "Estimate",
    "FitResult",
    "InputError",
    "LimitReached",
    "Log",
    "LoopResult",
    "Observer",
    "Problem",
    "RegionStatus",
    "RunResult",
    "SeparationResult",
    "Supervisor",
    "SweepResult",
    "Verdict",
    "audit",
    "check",
    "crosscheck",
    "design",
    "export",
    "fit",
    "load_design",
    "load_log",
    "load_problem",
    "mmac",
    "report",
    "run",
    "separate",
    "simulate",
    "sweep",
]

_HOMES = {
    "exact.base.errors": "InputError LimitReached",
    "svocert._audit.audit": "AuditResult Verdict audit",
    "svocert._files.export": "export",
    "svocert._control.design": "design",
    "svocert._control.design_file": "Design load_design",
    "svocert._control.mmac": "mmac",
    "svocert._control.supervisor": "AllDiscarded LoopResult Supervisor",
    "svocert._separate.separate": "SeparationResult separate",
    "svocert._present.report": "report",
    "svocert._verify.check": "CheckResult check",
    "svocert._audit.crosscheck": "CrosscheckResult crosscheck",
    "svocert._model.log": "Log load_log",
    "svocert._observe.observer": "Estimate Observer",
    "svocert._model.problem": "Problem",
    "svocert._model.problem_file": "load_problem",
    "svocert._observe.results": "RegionStatus RunResult",
    "svocert._observe.fit": "FitResult fit",
    "svocert._observe.run": "run",
    "svocert._observe.simulate": "simulate",
    "svocert._observe.sweep": "SweepResult sweep",
}


def __getattr__(name: str) -> Any:
    # Importing on first use keeps the command line quick to start.
    if name in ("plots", "testing"):
        return import_module(f"svocert.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'svocert' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
