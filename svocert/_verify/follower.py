"""The checker's own process: it follows an output folder while a run still writes it.

The run closes this process's input when the files are whole. What is proved goes back, pickled, on its output.
"""

import io
import os
import pickle
import sys
import threading
from pathlib import Path
from typing import IO, Any

from certificates.checker import folder as checker

_PAUSE = 0.005


class _Growing(io.RawIOBase):
    """A file that has no end until it is `whole`."""

    def __init__(self, path: Path, whole: threading.Event) -> None:
        self._file, self._whole, self.name = io.FileIO(path), whole, str(path)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            whole = self._whole.is_set()  # Asked first, as the last lines may come between the two.
            if (count := self._file.readinto(buffer) or 0) or whole:
                return count
            self._whole.wait(_PAUSE)

    def close(self) -> None:
        self._file.close()
        super().close()


def main() -> None:
    """Check the folder that the command line names."""
    whole = threading.Event()

    def wait_for_the_writer() -> None:
        os.read(sys.stdin.fileno(), 1)
        whole.set()

    def opened(path: Path) -> IO[bytes]:
        return io.BufferedReader(_Growing(path, whole), 1 << 16)

    threading.Thread(target=wait_for_the_writer, daemon=True).start()
    pickle.dump(checker.prove(Path(sys.argv[1]), opened=opened), sys.stdout.buffer)


if __name__ == "__main__":
    main()
