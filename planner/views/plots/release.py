"""Cost and reliability against the release time."""

from ....basics.numbers import number
from ...studies.release_timing import ReleaseTiming
from ..text.release import named_policies
from .chart import FREE, Chart, Marker, Picture, Scale, Series

_LOOKS = {"reliability": ("triangle", "green"), "cost": ("square", "orange"), "mixed": ("ring", "purple")}


def plot_release(result: ReleaseTiming) -> Picture:
    time = result.curves.time
    spans = (0.0, result.earliest), (time[-1] if result.latest is None else result.latest, time[-1])
    barred = [Marker(None, "not allowed", "grey", span) for span in spans if span[0] < span[1]]

    def chart(name: str, y: Scale, *levels: Marker) -> Chart:
        policies = (
            Series(f"{policy} policy, {number(at.time, 4)}", *_LOOKS[policy], [at.time], [getattr(at, name)])
            for policy, at in named_policies(result)
        )
        series = [Series("", "line", "blue", time, getattr(result.curves, name)), *policies]
        return Chart("", Scale("release time (periods)", (0, time[-1])), y, series, barred, levels)

    cost = Scale("total cost (money units)", FREE, text=lambda value: number(value, 6))
    reliability = Scale(f"reliability\n(mission {number(result.mission, 6)}, {result.rule} rule)", (0, 1.03))
    target = [] if result.target is None else [Marker(result.target, f"target, {result.target}", "red")]
    return Picture([chart("cost", cost), chart("reliability", reliability, *target)])
