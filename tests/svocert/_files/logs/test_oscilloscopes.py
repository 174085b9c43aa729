"""An oscilloscope's settings and times."""

import pytest

import svocert
from exact.base.rational import Q

CHANNEL = {"B": None, "log": {"outputs": ["CH1"]}}


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("Model,A\nLabel,CH1\nWaveform Type,ANALOG\nSample Interval,1e-1\n\nTIME,CH1\n0,1\n0.1,2\n", 0),
        ("Source,CH1\nRecord Length,2\nChannel,CH1\nTIME,CH1\n0,1\n0.1,2\n", 0),
        ("X,CH1,\nSecond,Volt,\n0,1,\n0.1,2,\n", 0),
        ("X,CH1,Start,Increment,\nSequence,Volt,-3.0e-01,1.0e-01\n0,1,\n1,2,\n", Q(-3, 10)),
        ("CH1,t0 = -0.3s,tInc = 0.1,\n1,,\n2,,\n", Q(-3, 10)),
    ],
)
def test_the_times_of_a_sweep(problem, tmp_path, text, start):
    (tmp_path / "a.csv").write_text(text)
    log = svocert.load_log(tmp_path / "a.csv", problem(**CHANNEL, time="continuous", sample_time="log"))
    assert [(row.t, row.y, row.x) for row in log._rows()] == [
        (start, (1,), None),
        (start + Q(1, 10), (2,), None),
    ]
    assert svocert.load_log(tmp_path / "a.csv", problem(**CHANNEL))._axis == (float(start), 0.1, False)


def test_labelled_samples_are_not_taken_for_settings(read):
    assert read("Label,CH1\na,1\nb,2\n", **CHANNEL).rows == [(1,), (2,)]
    with pytest.raises(svocert.InputError, match="line 4, column 'CH1'"):
        read("Label,CH1\na,1\nb,2\nTIME,CH1\n0,3\n", **CHANNEL)
