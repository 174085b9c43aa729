"""What is not needed is left unread, and what is needed is held to the limits."""

import gzip
import struct
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

import svocert
from exact.base import limits

pd, matio = pytest.importorskip("pandas"), pytest.importorskip("matio")
pytest.importorskip("pyarrow")
pytest.importorskip("openpyxl")

SMALL = {"u": np.array([1.0, 2]), "y": np.array([3.0, 4])}
LARGE = np.zeros(50_000)
WRITERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "hdf.mat": lambda path, arrays: matio.save_to_mat(str(path), arrays, version="v7.3"),
}


@pytest.mark.parametrize("limit", ["UNPACKED", "VALUES"])
@pytest.mark.parametrize("name", WRITERS)
def test_only_needed_arrays_count(read, tmp_path, monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 20_000)
    WRITERS[name](tmp_path / name, SMALL | {"spectrum": LARGE})
    assert read(tmp_path / name).rows == [(1, 3), (2, 4)]
    WRITERS[name](tmp_path / name, SMALL | {"y": LARGE})
    with pytest.raises(svocert.InputError, match=r"limit of 20000 \w+; its largest part is 'y'"):
        read(tmp_path / name)


def test_a_sparse_matrix_is_filled_in_only_if_it_is_needed_and_small(read, tmp_path):
    huge = csc_matrix((10**8, 1000))
    savemat(tmp_path / "a.mat", SMALL | {"y": csc_matrix([[3.0, 0]]), "K": huge})
    assert read(tmp_path / "a.mat").rows == [(1, 3), (2, 0)]
    savemat(tmp_path / "a.mat", SMALL | {"y": huge})
    with pytest.raises(svocert.InputError, match="its largest part is 'y'"):
        read(tmp_path / "a.mat")


def test_only_needed_columns_of_parquet_count(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED", 20_000)
    path = tmp_path / "a.parquet"
    pd.DataFrame(SMALL | {"spectrum": [np.arange(9000.0)] * 2, "note": ["a" * 50_000] * 2}).to_parquet(path)
    assert read(path).rows == [(1, 3), (2, 4)]
    pd.DataFrame(SMALL | {"y": [LARGE] * 2}).to_parquet(path)
    with pytest.raises(svocert.InputError, match="'y' has lists past the limit of 200"):
        read(path)


def test_a_sheet_is_judged_by_its_unpacked_size(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED", 20_000)
    pd.DataFrame({"u": LARGE[:500], "y": 0}).to_excel(tmp_path / "a.xlsx")
    with pytest.raises(svocert.InputError, match="limit of 20000 bytes; its largest part is 'xl/worksheets"):
        read(tmp_path / "a.xlsx")


def test_an_endless_line_is_not_read_to_its_end(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE", 100_000)
    monkeypatch.setattr(limits, "DOCUMENT", 100_000)
    cut_short = gzip.compress(b"u,y\n" + b"1" * 2_000_000)[:-20]
    with pytest.raises(svocert.InputError, match="a line is longer than the limit"):
        read(cut_short, "a.csv.gz")


def test_a_late_remark_in_another_encoding(read, monkeypatch):
    monkeypatch.setattr(limits, "DOCUMENT", 1000)
    rows = read(b"u,y,note\n" + (b"1,2," + b"a" * 1000 + b"\n") * 100 + b"3,4,\xb0C\n").rows
    assert (len(rows), rows[-1]) == (101, (3, 4))


def test_too_many_cells_or_empty_lines(read, monkeypatch):
    with pytest.raises(svocert.InputError, match="limit of 100000 cells"):
        read("u,y" + "," * 100_000)
    monkeypatch.setattr(limits, "IDLE_LINES", 50)
    assert len(read("u,y\n" + ("1,2" + "\n" * 40) * 2).rows) == 2
    with pytest.raises(svocert.InputError, match="limit of 50 lines"):
        read("u,y\n1,2" + "\n" * 60)


@pytest.mark.parametrize("nested", [False, True])
def test_an_emoji_in_a_mat_file(read, tmp_path, nested):
    path = tmp_path / "a.mat"
    savemat(path, SMALL | {"note": {"text": "12345678"} if nested else "12345678"})
    # MATLAB counts UTF-16 units: eight bytes are two emoji, and four characters.
    emoji = struct.pack("<II", 17, 8) + "😀😀".encode("utf-16-le")
    data = path.read_bytes().replace(struct.pack("<II", 16, 8) + b"12345678", emoji)
    path.write_bytes(data.replace(struct.pack("<4I", 5, 8, 1, 8), struct.pack("<4I", 5, 8, 1, 4)))
    assert read(path).rows == [(1, 3), (2, 4)]


def test_reading_a_mat_file_leaves_the_options_of_pandas(tmp_path):
    WRITERS["hdf.mat"](tmp_path / "a.mat", SMALL)
    script = (
        "import pathlib, sys, pandas; from svocert._files.base.arrays import read_mat\n"
        "pandas.options.future.infer_string = False\n"
        "print(sorted(read_mat(pathlib.Path(sys.argv[1]))), pandas.options.future.infer_string)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.mat"], text=True)
    assert printed == "['u', 'y'] False\n"
