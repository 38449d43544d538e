"""A replay of the past, as every surface shows it, and for a terminal or a spreadsheet."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from itertools import accumulate, groupby, pairwise

from ....basics.numbers import number
from ....basics.serialise import to_csv
from ....history import History
from ...weekly.backtest import Backtest, BacktestRow, ExitTrial, Score, Trial
from ..plots.backtest import plot_backtest
from ..plots.chart import Picture
from ..text.layout import Table, paragraph, screen, section, table
from .calendar import chance, periods

_MOST_ROWS = 12
_FEW_HORIZONS = 5
"""Forecasts from neighbouring periods overlap, so fewer separate stretches than this prove little."""


@dataclass(frozen=True)
class BacktestView:
    title: str
    ahead: str
    scores: list[str]
    verdicts: Table
    forecasts: Callable[[int], Table]
    """In at most so many rows."""
    picture: Callable[[], Picture]


def backtest_view(result: Backtest) -> BacktestView:
    history = result._history
    ahead = periods(history, result.horizon)
    return BacktestView(
        title=f"{'Backtest' if result.complete else 'Partial backtest'} of {history.name}",
        ahead=ahead,
        scores=_score_lines(result, ahead),
        verdicts=_verdict_table(result, history),
        forecasts=partial(_forecast_table, result, history),
        picture=partial(plot_backtest, result, history),
    )


def backtest_text(result: Backtest, details: bool = False) -> str:
    view = backtest_view(result)
    if not result.rows:
        return screen(section(view.title, paragraph("No period was finished.")))
    header, rows = view.forecasts(len(result.rows) if details else _MOST_ROWS)
    rest = "" if len(rows) == len(result.rows) else "--details has every period, and --out a plot."
    forecasts = table(header, rows, left=(0, 1))
    return screen(
        section(view.title, *map(paragraph, view.scores)),
        section("What status would have said", table(*view.verdicts, left=(0, 1, 2))),
        section(f"Forecasts for the next {view.ahead} (90% intervals)", forecasts, paragraph(rest)),
    )


def _score_lines(result: Backtest, ahead: str) -> list[str]:
    scores = {"Finds": result.found, "Fixes": result.fixed}
    lines = [_score_line(name, score, ahead) for name, score in scores.items() if score]
    if score := result.exit:
        lines.insert(
            0,
            f"The chances of meeting the exit criteria have a Brier score of {score.brier:.2f} in "
            f'{score.trials} forecasts, against {score.naive_brier:.2f} for "nothing will change". Lower is '
            "better, and always saying 50% scores 0.25.",
        )
    ends = Counter(round(row.exit.time, 6) for row in result.rows if row.exit and row.exit.came is not None)
    if (shared := max(ends.values(), default=0)) > 1:
        lines.insert(
            1, f"{shared} of those are for the deadline, and share one outcome. The rest look {ahead} ahead."
        )
    if result.found is None and not result.complete:
        return ["No forecast of the finished periods can be judged."]
    if result.found is None:
        return ["The history is too short, or has too few faults, for any forecast to be judged."]
    if result.found.trials < _FEW_HORIZONS * result.horizon:
        lines.append("The forecasts overlap and are few, so these scores are rough.")
    return lines


def _score_line(name: str, score: Score, ahead: str) -> str:
    ratio = score.error / score.naive_error if score.naive_error else 1.0 + score.error
    judged = "better than" if ratio < 0.95 else "worse than" if ratio > 1.05 else "no better than"
    return (
        f"{name} in the next {ahead} were off by {number(score.error, 2)} on average, {judged} repeating the "
        f"last {ahead} ({number(score.naive_error, 2)}). The 90% interval held in {score.cover:.0%} of "
        f"{score.trials} forecasts."
    )


def _verdict_table(result: Backtest, history: History) -> Table:
    rows = []
    # A line must not span periods that a partial backtest has left out.
    steps = [later.time - row.time for row, later in pairwise(result.rows)]
    gaps = accumulate((not result.complete and step > 1.5 * min(steps) for step in steps), initial=0)
    for (verdict, *_), alike in groupby(
        result.rows, lambda row: (row.verdict, result.priced and row.release_at is None, next(gaps))
    ):
        run = list(alike)
        dates = [row.release_at for row in run if row.release_at is not None]
        planned = _between(history, min(dates), max(dates)) if dates else "none: no growth shown"
        rows.append([_between(history, run[0].time, run[-1].time), verdict, planned])
    kept = None if result.priced else 2
    return [_heading(history), "verdict", "planned release"][:kept], [row[:kept] for row in rows]


def _forecast_table(result: Backtest, history: History, most: int) -> Table:
    judged = any(row.exit for row in result.rows)
    # The exit criteria take the place of the fixes, for want of room.
    names = ["found", "fixed"][: 1 + (history.corrected is not None and not judged)]
    rows = [
        [
            _moment(history, row.time),
            row.verdict,
            *(cell for name in names for cell in _cells(getattr(row, name))),
            *(
                [chance(row.exit.chance), {None: "-", True: "yes", False: "no"}[row.exit.came]]
                if row.exit
                else []
            ),
        ]
        for row in result.rows[:: -(-len(result.rows) // most)]
    ]
    headings = (
        word for name in names for word in ({"found": "finds", "fixed": "fixes"}[name], "naive", "came")
    )
    return [_heading(history), "verdict", *headings, *["exit chance", "met"] * judged], rows


def backtest_csv(result: Backtest) -> str:
    own = [field.name for field in fields(BacktestRow)][:4]
    kinds = {"found": Trial, "fixed": Trial} | (
        {"exit": ExitTrial} if any(row.exit for row in result.rows) else {}
    )
    parts = [(name, field.name) for name, kind in kinds.items() for field in fields(kind)]
    rows = (
        [
            *(getattr(row, name) for name in own),
            *(getattr(getattr(row, name), part, None) for name, part in parts),
        ]
        for row in result.rows
    )
    return to_csv([*own, *map("_".join, parts)], rows)


def _cells(trial: Trial | None) -> list[str]:
    if trial is None:
        return ["-"] * 3
    came = "-" if trial.came is None else f"{trial.came:,.0f}"
    return [f"{trial.forecast:,.0f} ({trial.lower:,.0f} to {trial.upper:,.0f})", f"{trial.naive:,.0f}", came]


def _heading(history: History) -> str:
    return "date" if history.date_at(0) else history.time_unit


def _moment(history: History, time: float) -> str:
    return str(history.date_at(time) or number(round(time) if history.period == 1 else time, 4))


def _between(history: History, first: float, last: float) -> str:
    return " to ".join(dict.fromkeys(_moment(history, time) for time in (first, last)))
