import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=1500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_addoption(parser):
    parser.addoption("--verified", action="store_true", help="give each certificate to svocert-verified too")
    parser.addoption("--long", action="store_true", help="also run the tests that are listed in long.txt")


def pytest_collection_modifyitems(config, items):
    """Leave out the long tests, unless they are asked for, by the flag or by name."""
    if not config.getoption("--long") and not any("::" in argument for argument in config.args):
        listed = set((Path(__file__).parent / "long.txt").read_text().splitlines())
        config.hook.pytest_deselected(items=[item for item in items if item.nodeid in listed])
        items[:] = [item for item in items if item.nodeid not in listed]


def pytest_configure(config):
    if config.getoption("--verified"):
        import second_checker

        if second_checker.program() is None:
            raise pytest.UsageError("--verified needs svocert-verified: run make verify")
        second_checker.python.prove = second_checker.prove_both
