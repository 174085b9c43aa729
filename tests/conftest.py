import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=1500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_addoption(parser):
    parser.addoption("--verified", action="store_true", help="give each certificate to svocert-verified too")


def pytest_configure(config):
    if config.getoption("--verified"):
        import second_checker

        if second_checker.program() is None:
            raise pytest.UsageError("--verified needs svocert-verified: run make verify")
        second_checker.python.prove = second_checker.prove_both
