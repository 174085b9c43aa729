"""Checks a run on a second core while its observers still write."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from certificates.checker.findings.proved import Proved
from svocert._base.progress import progress
from svocert._base.workers import worker_count

_WORTH_A_PROCESS = 200_000
"""The bytes of certificate that take as long to check as a process takes to start."""
_PACKAGES = Path(__file__).resolve().parents[2]


class Alongside:
    """The checker's process, which starts once there is enough to check."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        self._may_start = worker_count(0) > 1 and bool(sys.executable) and not hasattr(sys, "frozen")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            with self._process:
                self._process.kill()

    def written(self, size: int) -> None:
        """Take note that the certificate has reached `size` bytes."""
        if self._may_start and size > _WORTH_A_PROCESS:
            self._may_start = False
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-S", "-m", "svocert._verify.follower", self._folder],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": str(_PACKAGES)},
                )

    def proved(self) -> Proved | None:
        """Wait for the end of the check, as the files are whole. Unless it has accepted them, they must be checked again."""
        if self._process is None:
            return None
        with progress("checking", None):
            verdict, _ = self._process.communicate()
        return pickle.loads(verdict) if self._process.returncode == 0 else None
