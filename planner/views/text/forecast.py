"""An outlook and its forecasts, for a terminal."""

from collections.abc import Iterator, Sequence

from ....basics.numbers import number
from ....history import History
from ....models.changes.grouped_counts import grouped_counts
from ....models.forecast.forecasting import Forecast, Outlook
from ....models.forecast.pooling import recent_pace
from .changepoint import change_point_text, moment
from .layout import bullets, section


def outlook_lines(history: History, view: Outlook) -> list[str]:
    """The trend, the change points, the model and its fit, a sentence or two each."""
    past = view.past
    explained = "" if past.r_squared is None else f", R² {past.r_squared:.3f}"
    return [
        f"{'Growth' if view.growth else 'No growth yet'}. {view.evidence}",
        *(change_point_text(history, point) for point in view.change_points),
        view.description,
        f"Fitted to the whole past, {past.model} is within {number(past.rmse, 2)} faults (RMSE{explained}).",
    ]


def forecast_text(history: History, view: Outlook, forecasts: Sequence[Forecast] = ()) -> str:
    """What is expected, and on what grounds."""
    lines = [line for forecast in forecasts for line in _forecast_lines(history, view, forecast)]
    if forecasts and view.clock == "effort":
        lines.append(
            f"This assumes {number(recent_pace(grouped_counts(history)))} {history.effort_unit} per "
            f"{history.time_unit}, as in the last quarter of the history."
        )
    if view.faults_left:
        expected, lower, upper = view.faults_left
        lines.append(
            f"Still to be found, however long testing goes on: {_count(expected)} {_range(lower, upper)}."
        )
    return section("Forecast", bullets([*lines, *outlook_lines(history, view)]))


def _forecast_lines(history: History, view: Outlook, forecast: Forecast) -> Iterator[str]:
    yield (
        f"By {moment(history, forecast.time)}: {_count(forecast.detected - view.detected)} more faults, "
        f"making {_count(forecast.detected)} in all {_range(forecast.lower, forecast.upper)}."
    )
    if history.corrected and forecast.corrected is not None and forecast.open is not None:
        yield (
            f"If the team fixes as before, {_count(forecast.open)} will be open then "
            f"{_range(forecast.open_lower, forecast.open_upper)}, against "
            f"{view.detected - history.corrected[-1]:,.0f} today. That makes {_count(forecast.corrected)} "
            f"fixed in all {_range(forecast.corrected_lower, forecast.corrected_upper)}."
            + (
                f" Another {_count(forecast.dismissed)} will be closed without a fix."
                if forecast.dismissed
                else ""
            )
        )


def _count(faults: float) -> str:
    return f"{faults:,.0f}" if faults >= 10 else f"{faults:.1f}"


def _range(lower: float | None, upper: float | None) -> str:
    return f"(90% interval {lower:,.0f} to {upper:,.0f})"
