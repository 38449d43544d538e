"""An outlook and its forecasts, for a terminal."""

from collections.abc import Sequence

from ....basics.numbers import number
from ....history import History
from ....models.forecast.forecasting import Forecast, Outlook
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
    lines = [
        f"By {moment(history, forecast.time)}: {_count(forecast.detected - view.detected)} more faults, "
        f"making {_count(forecast.detected)} in all {_range(forecast.lower, forecast.upper)}."
        for forecast in forecasts
    ]
    if forecasts and view.clock == "effort":
        lines.append(
            f"This assumes {number(view.pace)} {history.effort_unit} per {history.time_unit}, "
            "as in the last quarter of the history."
        )
    if view.faults_left:
        expected, lower, upper = view.faults_left
        lines.append(
            f"Still to be found, however long testing goes on: {_count(expected)} {_range(lower, upper)}."
        )
    return section("Forecast", bullets([*lines, *outlook_lines(history, view)]))


def _count(faults: float) -> str:
    return f"{faults:,.0f}" if faults >= 10 else f"{faults:.1f}"


def _range(lower: float, upper: float) -> str:
    return f"(90% interval {lower:,.0f} to {upper:,.0f})"
