"""The manual's examples work as typed, and what it points to exists."""

import re

import pytest
from manual import GUIDE, PAGES, WITH_SESSIONS, with_real_output
from support import ROOT

import svocert
from svocert import plots, testing

NUMBER = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"


@pytest.mark.parametrize("page", WITH_SESSIONS, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_output_that_is_shown_is_real(tmp_path, page):
    shown, real = (
        re.split(NUMBER, re.sub(" +", " ", text))
        for text in (page.read_text(), with_real_output(page, tmp_path))
    )
    assert real[::2] == shown[::2]
    # The searches are in floating point, so another machine may differ in the last digits.
    assert list(map(float, real[1::2])) == pytest.approx(list(map(float, shown[1::2])), rel=2e-3, abs=1e-13)


def test_the_tutorials_last_range_holds_the_truth_and_is_narrow():
    *_, (low, high) = re.findall(rf"  J +\[{NUMBER}, {NUMBER}\]", (ROOT / "docs" / "tutorial.md").read_text())
    assert 0.0115 < float(low) <= 0.012 <= float(high) < 0.0125


def test_the_guide_is_short():
    assert sum(len(page.read_text().split()) for page in GUIDE) <= 10_000


def test_the_readme_leads_to_every_page():
    text = (ROOT / "README.md").read_text() + (ROOT / "docs" / "reference" / "README.md").read_text()
    assert [page.name for page in PAGES if page.name != "README.md" and f"{page.name})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", text):
        assert (page.parent / target).exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub("[.,]", "", title).lower().replace(" ", "-") for title in titles]
    for name, test in re.findall(r"`(test_\w+\.py)::(\w+)`", text):
        assert any(f"def {test}(" in path.read_text() for path in (ROOT / "tests").rglob(name))
    assert all(list(ROOT.glob(path)) for path in re.findall(r"examples/[\w.]+[\w*]", text))


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "reference" / "api.md").read_text()
    assert [
        name for module in (svocert, plots, testing) for name in module.__all__ if f"`{name}`" not in text
    ] == []
