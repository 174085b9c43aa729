"""Outliers, and faults that set in."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, example, load, needs_cases

import svocert

PLANE = {"A": [["0.9", "0.2"], ["-0.3", "0.8"]], "B": [[0], ["g"]], "L": [[0], [1]], "C": [[1, 0]]}
SPACE = {"A": [["0.8", "0.3", 0], [0, "0.7", "0.3"], ["-0.2", 0, "0.6"]], "B": [["g"], [0], [1]]}
SPACE |= {"L": [[0], [1], [1]], "C": [[1, 0, 0]]}
PLANTS = {
    "plane": PLANE,
    "space": SPACE,
    "line": {"A": [["0.8"]], "B": [["g"]], "L": [[1]], "C": [[1]]},
    "sensor": PLANE | {"B": [[0], [1]], "C": [["g", 0]]},
    "irregular": PLANE | {"A": [[0, 1], ["-3*g", -1]], "time": "continuous", "sample_time": "log"},
    "constant": PLANE | {"parameters": "constant"},
}
HEALTHY = {"healthy": {"g": ("0.9", "1.1")}}
FAULTS = HEALTHY | {"weak": {"after": "healthy", "g": ("0.3", "0.5")}}


def problem(plant="plane", regions=HEALTHY, **changes):
    n = len(PLANTS[plant]["A"])
    bounds = {"noise": ["0.02"], "disturbance": ["0.02"], "initial": {"lower": [-1] * n, "upper": [1] * n}}
    return svocert.Problem(**PLANTS[plant] | bounds | {"regions": regions} | changes)


def regions(result):
    assert result.summary["notes"]["certificate"] == "valid", result.summary["notes"]
    return {region["name"]: region for region in result.summary["regions"]}


def test_the_examples():
    (plant,) = regions(svocert.run(*example("outliers"))).values()
    assert (plant["status"], plant["outliers"], plant["true_states_inside"]) == ("explained", [30, 75], 120)
    assert plant["upper"][0] - plant["lower"][0] < 0.12
    result = svocert.run(*example("fault"))
    assert result.status == {"healthy": "discarded", "weak": "explained", "dead": "discarded"}
    first, last = regions(result)["weak"]["onset"]
    assert first <= 60 <= last <= first + 20
    assert "weak after healthy" in " ".join(result.summary["notes"]["theorem"])


@pytest.mark.parametrize("plant", ["plane", "space"])
@pytest.mark.parametrize(("most", "spikes"), [(1, [8]), (2, [8, 9]), (3, [8, 11, 14])])
def test_one_outlier_more_than_is_allowed_discards(plant, most, spikes):
    allowing = problem(plant, outliers={"count": most, "window": 12}, regions={"healthy": {"g": 1}})
    allowed, more = (
        svocert.simulate(allowing, {"g": 1}, steps=22, outliers=own) for own in (spikes, [*spikes, 19])
    )
    found = regions(svocert.run(allowing, allowed))["healthy"]
    assert (found["outliers"], found["true_states_inside"], found["status"]) == (spikes, 22, "explained")
    assert svocert.run(allowing, more, diagnose=False).discarded_at == {"healthy": 19}


def test_the_window_ends_where_it_should():
    allowing = problem(outliers={"count": 1, "window": 6})
    results = [
        svocert.run(
            allowing,
            svocert.simulate(allowing, {"g": 1}, steps=16, outliers=[8, k], amplitude=0),
            diagnose=False,
        )
        for k in (13, 14)
    ]
    assert [result.discarded_at["healthy"] for result in results] == [13, None]


@pytest.mark.parametrize("plant", PLANTS)
def test_a_fault_is_dated_and_explained_online_too(plant, tmp_path):
    faulty = problem(plant, FAULTS)
    log = svocert.simulate(faulty, {"g": 1}, steps=20, onset=10, then={"g": "0.4"}, amplitude=4, seed=2)
    result = svocert.run(faulty, log, effort=0.5 if plant == "constant" else 1)
    healthy, weak = regions(result).values()
    assert (healthy["status"], weak["status"], weak["true_states_inside"]) == ("discarded", "explained", 20)
    assert weak["onset"][0] <= 10 <= weak["onset"][1] < healthy["discarded_at"] + 1
    observer, onsets = svocert.Observer(faulty, "weak", effort=0.5 if plant == "constant" else 1), []
    for sample in log._samples(faulty._data):
        observer.update(sample.y, t=sample.t)
        observer.predict(sample.u)
        onsets.append(observer.onset)
    assert (onsets[9], list(onsets[-1])) == (None, weak["onset"])
    faulty.save(tmp_path / "p.toml")
    assert svocert.check(result.folder, svocert.load_problem(tmp_path / "p.toml"), log)
    assert not svocert.check(result.folder, problem(plant, HEALTHY | {"weak": {"g": ("0.3", "0.5")}}))


def test_a_fault_may_be_still_to_come():
    faulty = problem(regions=FAULTS)
    weak = regions(svocert.run(faulty, svocert.simulate(faulty, {"g": 1}, steps=15, amplitude=4)))["weak"]
    assert (weak["status"], weak["onset"]) == ("explained", None)


@settings(max_examples=25)
@given(st.data())
def test_planted_outliers_and_onsets_lose_no_state(data):
    steps, most, window = 12, data.draw(st.integers(0, 2)), data.draw(st.integers(3, 8))
    spikes = []
    for k in sorted(data.draw(st.sets(st.sampled_from([0, 0, 1, 2, 5, 6, 7, 11])))):
        spikes += [k] * (sum(k - window < other for other in spikes) < most)
    both = problem(
        data.draw(st.sampled_from(list(PLANTS)[:4])), FAULTS, outliers={"count": most, "window": window}
    )
    onset = data.draw(st.sampled_from([0, 1, 5, 6, 11]))
    true, then = ({"g": data.draw(st.sampled_from(ends))} for ends in (["0.9", "1.1"], ["0.3", "0.5"]))
    log = svocert.simulate(
        both,
        true,
        steps=steps,
        outliers=spikes,
        onset=onset,
        then=then,
        noise="extreme",
        amplitude=3,
        seed=onset,
    )
    weak = regions(svocert.run(both, log, witness=False, effort=0.7))["weak"]
    assert weak["true_states_inside"] == steps and set(weak.get("outliers", [])) <= set(spikes)
    assert weak["onset"] is None or weak["onset"][0] <= onset <= weak["onset"][1]


def test_the_cases_stay_few():
    both = problem(regions=FAULTS, outliers={"count": 2, "window": 30})
    observer, counts = svocert.Observer(both, "weak"), []
    for _ in range(60):
        observer.update([0])
        observer.predict([0])
        counts.append(len(observer._observer.cases))
    assert max(counts) <= 16


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outliers": {"count": 3, "window": 3}}, "count must be below window"),
        ({"outliers": {"count": 1}}, "needs a count and a window"),
        ({"outliers": {"count": 1.5, "window": 9}}, "whole number"),
        ({"regions": HEALTHY | {"w": {"after": "helthy", "g": 0}}}, "did you mean 'healthy'"),
        ({"regions": FAULTS | {"dead": {"after": "weak", "g": 0}}}, "is itself a fault"),
        ({"regions": {"w": {"after": "w", "g": 0}}}, "is itself a fault"),
    ],
)
def test_bad_keys(changes, message):
    with pytest.raises(svocert.InputError, match=message):
        problem(**changes)


def test_a_parameter_may_still_be_named_after():
    assert problem(B=[[0], ["after"]], regions={"R": {"after": "1/2"}}).parameters == ("after",)


def test_what_does_not_cover_cases_says_so():
    allowing = problem(outliers={"count": 1, "window": 5})
    log = svocert.simulate(allowing, {"g": 1}, steps=2)
    for work in (
        lambda *both: svocert.crosscheck(*both, enlargement="none"),
        lambda *both: svocert.run(*both, method="split"),
        lambda one, _: svocert.design(one),
    ):
        with pytest.raises(svocert.InputError, match="outliers"):
            work(allowing, log)


@needs_cases
def test_the_field_cases():
    spiked, faulty = (
        regions(
            svocert.run(
                *load(CASES / "field" / name / "problem.toml", CASES / "field" / name / "log.csv"),
                steps=steps,
                witness=False,
            )
        )
        for name, steps in (("two-outliers", 430), ("fault-onset", 330))
    )
    assert (
        spiked["healthy"]["outliers"],
        spiked["healthy"]["true_states_inside"],
        spiked["half"]["status"],
    ) == ([150, 420], 430, "discarded")
    assert faulty["healthy"]["discarded_at"] <= 305 and faulty["dead"]["discarded_at"] <= 315
    first, last = faulty["half"]["onset"]
    assert first <= 300 <= last < first + 20 and faulty["half"]["true_states_inside"] == 330
