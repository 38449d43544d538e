"""The History type, and histories made from Python objects."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from history_forms import FOUND, MONDAYS, bugs
from hypothesis import given, strategies as st

from effortplan.history import History, InputError, read_history
from effortplan.history.time_units import DAYS_IN, day_at, time_at_end_of


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"time": [], "detected": []}, "at least one period"),
        ({"time": [0, 1, 2]}, "time must rise from 0"),
        ({"time": [1, 1, 2]}, "time must rise from 0"),
        ({"detected": [1, 2]}, "detected has 2 entries"),
        ({"detected": [3, 2, 4]}, "falls from 3 to 2 at entry 2"),
        ({"detected": None}, "sequence of numbers"),
        ({"effort": [1, np.nan, 3]}, "entry 2 is nan"),
        ({"effort": [-1, 2, 3]}, "entry 1 is -1"),
        ({"corrected": [1, 5, 5]}, "More fixed"),
        ({"effort": [1, 2, 3], "testing_effort": [1, 2, 3], "debugging_effort": [1, 2, 3]}, "the sum"),
        ({"failure_times": [1, 2]}, "one time for each fault"),
        ({"failure_times": [1, 1, 2, 2, 9]}, "one time for each fault"),
        ({"days_per_time_unit": 0}, "above 0"),
    ],
)
def test_impossible_series_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        History(**{"time": [1, 2, 3], "detected": [2, 4, 5], **fields})


def test_arrays_become_tuples():
    assert {History(np.arange(1, 4), np.array([2, 4, 5]))} == {History((1.0, 2.0, 3.0), (2.0, 4.0, 5.0))}


def test_until_cuts_every_series():
    whole = read_history("system-t1")
    cut = whole.until(5.5)
    assert (cut.time[-1], cut.corrected, cut.effort) == (5, whole.corrected[:5], whole.effort[:5])
    assert whole.until(99) == whole
    assert whole.grouped() is whole
    assert read_history(whole) is whole


def test_until_keeps_the_quiet_time_after_the_last_failure():
    cut = History.from_failure_times((3, 8, 8, 19, 44), end=60).until(30)
    assert (cut.time, cut.detected, cut.failure_times) == ((3, 8, 19, 30), (1, 3, 4, 4), (3, 8, 8, 19))


@given(st.lists(st.floats(0.001, 1e6), min_size=1, max_size=200), st.floats(1, 2))
def test_grouping_counts_like_a_histogram(times, stretch):
    history = History.from_failure_times(sorted(round(time, 3) for time in times), max(times) * stretch + 1)
    grouped = history.grouped()
    assert grouped.detected == tuple(sum(t <= end for t in history.failure_times) for end in grouped.time)
    assert np.diff([0, *grouped.time]) == pytest.approx(history.time[-1] / len(grouped.time))
    assert 0.6 < history.period / grouped.period < 1.6


def test_period_is_the_usual_length():
    assert History([2, 4, 6, 7, 9], [1, 2, 3, 4, 5]).period == 2


def test_months_follow_the_calendar():
    history = History([1, 2], [1, 2], start_date=date(2024, 1, 1), days_per_time_unit=DAYS_IN["month"])
    assert [history.date_at(t) for t in (0, 1, 2, 2.01, 1e9)] == [
        *(date(2024, 1, 1), date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 1), None)
    ]


@given(
    st.dates(date(2000, 1, 1), date(2040, 1, 1)),
    st.integers(0, 5000),
    st.sampled_from(list(DAYS_IN.values())),
)
def test_days_and_times_are_inverses(start, days, unit):
    day = start + timedelta(days)
    assert day_at(start, time_at_end_of(day, start, unit), unit) == day


@pytest.mark.parametrize(
    "source",
    [
        np.array(FOUND),
        np.column_stack([np.arange(1, 13), np.cumsum(FOUND)]),
        np.rec.fromarrays([np.arange(1, 13), FOUND], names="week,bugs"),
        {"time": range(1, 13), "detected": np.cumsum(FOUND), "effort": None},
        {"date": np.array(MONDAYS, dtype="datetime64[ns]"), "found": FOUND},
        pd.Series(FOUND),
        pd.Series(FOUND, pd.period_range("2025-11-17", periods=12, freq="W"), dtype="Int64"),
        pd.DataFrame({"week": range(1, 15), "found": [*FOUND, None, None]}).set_index("week"),
        pd.DataFrame(bugs(), columns=["created_at", "closed_at"]),
        pd.DataFrame(bugs(), columns=["created_at", "closed_at"]).apply(pd.to_datetime, utc=True),
        pd.DataFrame(np.column_stack([np.arange(1, 13), FOUND])),
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_objects(source):
    history = read_history(source)
    assert (history.time, history.detected) == (tuple(range(1, 13)), tuple(np.cumsum(FOUND)))


def test_failure_times_from_python():
    assert read_history({"failure_times": np.array([3, 8, 8, 17.5])}).failure_times == (3, 8, 8, 17.5)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "expected a list or an array"),
        ({"week": [1, 2, 3], "found": [5, 9]}, "equally long"),
        ({"found": 5}, "'found' of the data: expected a list"),
        ([5, np.nan, 4, 2], "row 2, column 1 .*empty"),
        ([5, 9, np.inf], "row 3"),
        (np.ones((4, 3)), "--column"),
    ],
)
def test_bad_objects(source, message):
    with pytest.raises(InputError, match=message):
        read_history(source)


def test_reading_a_table_imports_nothing_heavy():
    code = (
        "import sys; from effortplan.history import read_history; read_history('system-t1'); "
        "print(*{'pandas', 'numpy', 'scipy', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
