"""Rows of totals are not samples, and samples are not lost for their labels."""

import pytest

import svocert

ROWS = [(0, 1), (1, 5), (2, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "label,u,y\n,0,1\n,1,5\n,2,3\n\nAverage,1,3\n",
        "label,u,y\na,0,1\nb,1,5\nc,2,3\nTOTAL:,3,9\nMax,2,5\nStd dev,1,2\n",
        "label;u;y\n;0;1\n;1;5\n;2;3\nSumme;3,0;9,0\n",
        "label,u,y\n,0,1\n,1,5\n,2,3\nmax,2,5\n",
        "t,u,y\n0,0,1\n0.1,1,5\n0.2,2,3\nMean,,3\n",
        ",t,u,y\n0,0,0,1\n1,0.1,1,5\n2,0.2,2,3\nTotal,0.3,3,9\n",
        "u,y,note\n0,1,\n1,5,\n2,3,\n3,9,sum\n",
        "u,y\n0,1\n1,5\n2,3\nTotal,9\n",
    ],
)
def test_totals_at_the_end_are_left_out_with_a_warning(read, text):
    rows, warnings = read(text)
    assert rows == ROWS
    assert all("is left out, as a row of totals" in warning for warning in warnings.split("\n"))


@pytest.mark.parametrize(
    "text",
    [
        "mode,u,y\nmin,0,1\nmax,1,5\nmax,2,3\n",
        "mode,u,y\naverage,0,1\naverage,1,5\naverage,2,3\n",
        "mode,u,y\npeak,0,1\naverage,1,5\npeak,2,3\n",
        "mode,t,u,y\n,0,0,1\nsum,0.1,1,5\nmean,0.2,2,3\n",
        "u,y,note\n0,1,\n1,5,max\n2,3,average\n",
        "u,y,,\n0,1,Average,3\n1,5,Total,9\n2,3,,\n",
    ],
)
def test_samples_with_such_labels_are_kept(read, text):
    assert read(text) == (ROWS, "")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("label,u,y\na,0,1\nb,1,5\nSubtotal,1,6\nc,2,3\n", 4),
        ("label,u,y\nTotal,3,9\na,0,1\nb,1,5\n", 2),
        ("label,u,y\n,0,1\n,1,5\nmax,7,7\n", 4),
    ],
)
def test_a_row_in_doubt_is_refused(read, text, line):
    with pytest.raises(svocert.InputError, match=f"line {line}: may be a row of totals or a sample"):
        read(text)


def test_a_sum_with_no_label_is_kept_with_a_warning(read):
    rows, warnings = read("u,y\n0,1\n1,5\n2,3\n4,4\n7,13\n")
    assert (len(rows), "line 6: is read as a sample, but is the sum" in warnings) == (5, True)
    assert not read("u,y\n0,1\n1,5\n2,3\n4,4\n7,12\n").warnings
