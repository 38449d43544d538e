"""Change points, for a terminal."""

from ....basics.numbers import number
from ....history import History
from ....models.changes.change_points import ChangeSearch
from ....models.changes.change_searcher import LEVEL, ChangePoint
from ....models.changes.trend import p_text
from ....models.curves.families.two_phase import TWO_PHASE
from .layout import bullets, paragraph, screen, section

_MOST_PEAKS = 12


def moment(history: History, time: float) -> str:
    """A time on the history's axis, with its date where there is one."""
    day = history.date_at(time)
    return f"{history.time_unit} {number(time, 5)}" + (f" ({day.isoformat()})" if day else "")


def change_point_text(history: History, point: ChangePoint) -> str:
    """One change in one sentence."""
    size = f"{'rose' if point.factor > 1 else 'fell'} to {number(point.factor, 2)} times what it was"
    if point.p_value is None:
        support = "pinned, with too little history to test it"
    elif point.pinned:
        verdict = "significant" if point.p_value <= LEVEL else "not significant"
        support = f"pinned; {verdict}, {p_text(point.p_value)}"
    else:
        support = f"{_interval(point)}; {p_text(point.p_value)}"
    return f"After {moment(history, point.time)} the detection rate {size} ({support})."


def change_search_text(history: History, search: ChangeSearch) -> str:
    points, candidate = search.change_points, search.candidate
    two_phase = search.searched == (TWO_PHASE.name,)
    pinned = any(point.pinned for point in points)
    if points:
        title = f"{len(points)} {'pinned ' * pinned}change point{'s' * (len(points) > 1)} in {history.name}"
    else:
        title = (
            f"No significant change in {history.name}" if candidate else f"{history.name} is too short to say"
        )
    findings = [change_point_text(history, point) for point in points]
    if candidate and candidate.p_value is not None:
        what = "t1" if two_phase else f"{'further ' * bool(points)}change"
        findings.append(
            f"The likeliest {what} is after {moment(history, candidate.time)} ({_interval(candidate)}), "
            f"but chance explains it well enough ({p_text(candidate.p_value)})."
        )
    if not findings:
        return section(title, paragraph("Run this again when more has been recorded."))
    allowance = "that scatter, but not for a search" if pinned else "that scatter and for the search"
    basis = [
        f"Searched in {', '.join(search.searched)}, against {search.clock}.",
        f"The best curve is {search.model}. The counts vary {number(search.dispersion, 2)} "
        f"times as much around it as Poisson counts would. The p-values allow for {allowance}.",
        _peaks(history, search),
    ]
    return screen(section(title, bullets(findings)), section("Basis", bullets(basis)))


def _interval(point: ChangePoint) -> str:
    if point.lower == point.upper:
        return "no other time is within the 95% interval"
    return f"95% interval {number(point.lower, 5)} to {number(point.upper, 5)}"


def _peaks(history: History, search: ChangeSearch) -> str:
    peaks, subject = search.rate_curve.peaks, f"The rate over {search.rate_curve.window} period(s)"
    if not 0 < len(peaks) <= _MOST_PEAKS:
        return f"{subject} has {len(peaks) or 'no'} peaks. --out DIR plots it."
    times = ", ".join(number(peak, 5) for peak in peaks)
    return f"{subject} peaks from {history.time_unit} {times}. A peak alone is no change. --out DIR plots it."
