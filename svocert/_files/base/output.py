"""Writes results so that an interruption loses nothing: beside their place first, then by renaming."""

import json
import os
import shutil
import signal
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar

from exact.base.errors import InputError, quoted


class _Storable(Protocol):
    def stored(self) -> dict[str, Any]: ...


R = TypeVar("R")
S = TypeVar("S", bound=_Storable)

# The files of each kind of result.
RUN = ("certificate.jsonl", "sets.jsonl", "smoothed.jsonl", "summary.json", "report.html")
LOOP = (*RUN, "design.json", "problem.toml", "log.csv")
FIT = (*RUN, "problem.toml", "below-certificate.jsonl", "below-sets.jsonl")
DESIGN = ("design.json", "problem.toml", "performance.png")
SEPARATION = ("certificate.jsonl", "input.csv", "summary.json", "report.html")
SWEEP = ("sweep.json", "sweep.png")

_MARKED = ("certificate.jsonl", "design.json", "sweep.json")
_STAGING = ".svocert-partial-"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name `path` in any error from the file system."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def new_file(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file that replaces `path` only when it is complete."""
    with writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        staged = path.with_name(f"{_STAGING}{os.getpid()}-{path.name}")
        try:
            with staged.open("wb") if binary else staged.open("w", encoding="utf-8", newline="") as file:
                yield file
            _flush(staged)
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)


@contextmanager
def new_folder(name: str | os.PathLike[str], force: bool, files: Sequence[str]) -> Iterator[Path]:
    """Yield a staging folder, whose files replace an earlier result of the same kind when all went well."""
    path = Path(name)
    with writing(path):
        existed = path.exists()
        if existed and not path.is_dir():
            raise InputError(f"{path}: is not a folder")
        path.mkdir(parents=True, exist_ok=True)
        names = [entry.name for entry in path.iterdir() if not entry.name.startswith((_STAGING, ".DS_Store"))]
        ours = list(files) if all(_is_ours(path / name) for name in files if name in _MARKED) else []
        if not force and (others := sorted(set(names) - set(ours))):
            raise InputError(
                f"{path}: holds other files, such as {quoted(others[0])}; choose another folder, or pass --force"
            )
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=path))
        try:
            yield staging
            _publish(staging, path, ours)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            if not existed:
                with suppress(OSError):
                    path.rmdir()


def result_folder(
    out: str | os.PathLike[str] | None,
    force: bool,
    write: Callable[[Path], S],
    kind: Callable[[Path, S], R],
    files: Sequence[str] = RUN,
) -> R:
    """Let `write` fill a folder and add the summary that it returns. Without `out` it lasts as long as the result."""
    folder = Path(tempfile.mkdtemp(prefix="svocert-") if out is None else out)
    try:
        with new_folder(folder, force, files) as staging:
            summary = write(staging)
            (staging / "summary.json").write_text(
                json.dumps(summary.stored(), indent=1) + "\n", encoding="utf-8"
            )
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    result = kind(folder, summary)
    if out is None:
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _is_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(10) == b'{"format":'
    return False


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _publish(staging: Path, path: Path, earlier: list[str]) -> None:
    # summary.json goes last: without it a folder is not complete.
    files = sorted(
        (entry for entry in staging.iterdir() if entry.is_file()), key=lambda f: f.name == "summary.json"
    )
    for file in files:
        _flush(file)
    stops = {signal.SIGINT, signal.SIGTERM}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stops) if hasattr(signal, "pthread_sigmask") else None
    try:
        # Should the process be killed among these renames, the earlier result is whole in `previous`.
        (previous := staging / "previous").mkdir()
        for name in {*earlier, *(file.name for file in files)}:
            with suppress(OSError):
                os.link(path / name, previous / name)
        for name in sorted(earlier, key=lambda name: name != "summary.json"):
            (path / name).unlink(missing_ok=True)
        for file in files:
            file.replace(path / file.name)
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
