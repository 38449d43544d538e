"""The reproductions against figures computed independently, with SciPy, from the papers' equations."""

from functools import cache
from importlib import import_module

import pytest

from experiments.reproductions.layout import markdown

EXPECTED = {
    "peng": {
        "weibull effort": 6.7624,
        "logistic effort": 6.7817,
        "peng-1": 629.81,
    },
    "pradhan": {"two-phase": 48.755},
    "hsu": {
        "middle-size, frf-rising, MSE": 25.541,
        "middle-size, frf-rising, AIC": 113.051 - 4,
        "weberp, goel-okumoto, MSE": 83.708,
    },
    "li_pham": {"middle-size, li-pham": 5.671, "tandem-release-1, li-pham": 2.319},
}


@pytest.fixture
def reproduction():
    return _reproduced


@cache
def _reproduced(paper):
    return import_module(f"experiments.reproductions.{paper}").reproduce()


@pytest.mark.parametrize("paper", EXPECTED)
def test_no_refit_loses_to_the_published_fit(reproduction, paper):
    refits = reproduction(paper).refits
    assert [refit.what for refit in refits if not refit.holds] == []
    ours = {refit.what.split(", ", 1)[1]: refit.ours for refit in refits}
    assert {what: ours[what] for what in EXPECTED[paper]} == pytest.approx(EXPECTED[paper], rel=2e-4)


@pytest.mark.parametrize(
    ("paper", "title", "column", "expected"),
    [
        ("peng", "Release", 2, [198.016, 14.1117, 39.6261, 8.0125, 16.849, 279_841, 315_615, 39.6261]),
        ("hsu", "Release", 2, [27.6805, 626_344, 41.3706, 0.54636, 41.3706]),
        ("pradhan", "Fit at", 2, [907.35, 516.52, 134.60, 79.477]),
        ("pradhan", "Costs", 3, [110_948, 266_850, 377_993, 728_176]),
        ("pradhan", "Costs", 4, [314_956, 959_917, 3_189_500, 39_179_119]),
    ],
)
def test_recomputed_figures(reproduction, paper, title, column, expected):
    (table,) = (table for table in reproduction(paper).tables if table.title.startswith(title))
    assert [row[column] for row in table.rows] == pytest.approx(expected, rel=2e-5)
    assert f"### {table.title}" in markdown(reproduction(paper))


def test_both_papers_run_from_their_data_to_a_schedule(reproduction):
    peng, pradhan = (
        next(table.rows for table in reproduction(paper).tables if table.title.startswith("From the data"))
        for paper in ("peng", "pradhan")
    )
    assert [row[1] for row in peng[:2]] == pytest.approx([39.71, 16.86], abs=0.02)
    assert peng[-1][2:] == pytest.approx(peng[1][2:], rel=1e-5)
    assert all(cost < team for *_, cost, team in pradhan)
