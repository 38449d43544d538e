"""Pradhan, Kumar and Kumar on the PL/I database."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp

from effortplan.history import read_history
from effortplan.models import fit, make_curve, rate_curve, score
from effortplan.planner import compare
from effortplan.planner.views.plots.canvas import COLOURS, GREY, LINE_STYLES, new_figure
from effortplan.planner.views.plots.forecast import plot_rate_curve
from effortplan.planner.views.plots.solution import plot_hindsight
from experiments.reproductions.layout import Refit, Reproduction, Table, flags_text, parameters_text

T1, END = 7.0, 19.0
FIELD_COST = 2000
"""The paper has none, and without one it is best never to test."""


@dataclass(frozen=True)
class Schedule:
    """A column of the paper's table 3. Pairs are by phase."""

    shares: tuple[float, float]
    a: float
    alpha: float
    b: tuple[float, float]
    c: tuple[float, float]
    fix: tuple[float, float]
    testing: tuple[float, float]

    @property
    def label(self):
        return "{}, {}".format(*self.shares)

    @cached_property
    def curve(self):
        b, c = np.multiply(self.shares, self.b), np.multiply(self.shares, self.c)
        rates = {"b1": b[0], "c1": c[0], "b2": b[1], "c2": c[1]}
        return make_curve("two-phase", {"a": self.a, "alpha": self.alpha, "t1": T1, **rates})

    def fix_cost(self, phase, quadratic=True):
        return np.multiply(self.fix, np.subtract(1, self.shares) ** 2 if quadratic else 1)[phase]

    def cost(self, quadratic):
        found = np.diff(self.curve.detected([0, T1, END]))
        effort = np.multiply(self.shares, [T1, END - T1])
        return float(self.fix_cost([0, 1], quadratic) @ found + effort @ self.testing)

    def costate(self, times):
        """As the paper has it: 0 at the end, and continuous at t1 because a2 is taken as given."""

        def slope(time, costate):
            phase = int(time > T1)
            filled = self.curve.detected(time) / self.curve.content(time)
            df_dm = self.b[phase] * (1 - 2 * filled if phase else -1) - self.c[phase]
            return -(self.fix_cost(phase) + costate) * self.shares[phase] * df_dm

        return solve_ivp(slope, (END, 0), [0.0], rtol=1e-8, atol=1e-8, dense_output=True).sol(times)[0]

    def hamiltonian(self, times):
        phase = (times > T1).astype(int)
        rates = self.curve.intensity(times - 1e-9)
        return (self.fix_cost(phase) + self.costate(times)) * rates + np.multiply(self.shares, self.testing)[
            phase
        ]


SCHEDULES = (
    Schedule((0.5, 0.6), 380, 0.02, (0.109, 0.4889), (0.0573, 0.0135), (500, 1100), (8500, 5000)),
    Schedule((0.6, 0.7), 440, 0.016, (0.085, 0.4718), (0.0496, 0.0644), (950, 3800), (21000, 12000)),
    Schedule((0.7, 0.8), 450, 0.018, (0.075, 0.465), (0.046, 0.0644), (1950, 15000), (25000, 13000)),
    Schedule((0.8, 0.9), 454, 0.015, (0.072, 0.3354), (0.032, 0.0185), (2200, 220000), (30000, 15000)),
)
# MSE, PRR and PP.
TABLE_2 = (
    (758.15, 0.5001, 0.4588),
    (428.54, 0.3408, 0.3881),
    (292.29, 0.5849, 0.3934),
    (46.57, 0.1982, 0.4087),
)
TABLE_4 = (93_469, 247_329, 357_569, 734_065)


def reproduce():
    result = Reproduction(
        "Pradhan, Kumar and Kumar",
        '"An Optimal Resource Allocation Model Considering Two-Phase Software Reliability Growth Model with '
        'Testing Effort and Imperfect Debugging". Data: `pl1-database`, with t1 = 7.',
    )
    history = read_history("pl1-database")
    result.figures["pradhan-2-rate-curve.png"] = plot_rate_curve(history, rate_curve(history, 2))
    printed_fits(result, history)
    refits(result, history)
    costs(result)
    schedules(result, history)
    return result


def printed_fits(result, history):
    rows = []
    for schedule, (mse, prr, pp) in zip(SCHEDULES, TABLE_2, strict=True):
        exact = score(schedule.curve.detected(history.time), history.detected, 6)
        rows.append((schedule.label, mse, exact.mse, prr, round(exact.prr, 4), pp, round(exact.pp, 4)))
    result.tables.append(
        Table(
            "Fit at the printed parameters (table 2)",
            ("shares", "printed MSE", "exact", "printed PRR", "exact", "printed PP", "exact"),
            rows,
            "The printed figures do not follow from the printed parameters and the model's exact solution.",
        )
    )
    figure = by_schedule("Faults found (figure 3)", "faults, cumulative", lambda s, t: s.curve.detected(t))
    figure.axes[0].plot(history.time, history.detected, "o", color=GREY)
    result.figures["pradhan-3-faults.png"] = figure


def refits(result, history):
    fits = {
        t1: fit(history, "two-phase", method="lse", clock="time", change_points=[t1]) for t1 in range(3, 14)
    }
    rows = [(t1, f.sse / len(history.time), flags_text(f)) for t1, f in fits.items()]
    # The printed 46.57 is below the least that the model can reach, so the target is the exact solution's.
    exact = score(SCHEDULES[-1].curve.detected(history.time), history.detected, 6).mse
    result.refits.append(Refit("Pradhan, two-phase", exact, fits[T1].sse / len(history.time)))
    peaks = ", ".join(f"{peak:g}" for peak in rate_curve(history, 2).peaks)
    result.tables.append(
        Table(
            "Refits by change point",
            ("t1", "MSE", "note"),
            rows,
            "Constant shares only rescale the rates, so the four schedules are one model. At t1 = 7 "
            "its refit "
            "beats the exact solutions above, but not the printed 46.57. "
            "The MSE varies little with t1, so this data hardly locates the change "
            f"point. The paper reads it from the rate curve, which peaks at weeks {peaks}.",
        )
    )


def costs(result):
    weeks = np.arange(1, END + 1)
    rows = [
        (s.label, printed, round(s.hamiltonian(weeks).sum()), round(s.cost(True)), round(s.cost(False)))
        for s, printed in zip(SCHEDULES, TABLE_4, strict=True)
    ]
    result.tables.append(
        Table(
            "Costs (table 4)",
            ("shares", "printed total", "weekly sum of H", "cost J, quadratic law", "cost J, constant law"),
            rows,
            "The printed totals are weekly sums of the Hamiltonian H, which is not the cost, and they do not "
            "reproduce. J has no field term here, as in the paper.",
        )
    )
    result.figures["pradhan-4-shadow-cost.png"] = by_schedule(
        "Shadow cost (figure 4)", "cost per fault", Schedule.costate
    )
    result.figures["pradhan-hamiltonian.png"] = by_schedule(
        "Hamiltonian (table 4)", "cost per week", Schedule.hamiltonian
    )


def schedules(result, history):
    first, rows = SCHEDULES[0], []
    scenario = {
        "problem": "two-phase",
        "release": {"on": END},
        "costs": {"fix": first.fix, "testing": first.testing, "field": FIELD_COST, "delay": 0},
    }
    for label, pinned in (("the paper's", {"change_points": [T1]}), ("searched for", {})):
        laws = compare(scenario | {"history": pinned}, history, from_start=True)
        model = {key: value for key, value in laws.scenario["model"].items() if key != "name"}
        for own in (laws.constant, laws.quadratic):
            shown = (label, parameters_text(model)) if own is laws.constant else ("", "")
            rows.append((*shown, own.law, own.structure, round(own.cost), round(own.actual.cost)))
        if pinned:
            result.figures["pradhan-schedule.png"] = plot_hindsight(laws.constant, laws.constant.actual)
    result.tables.append(
        Table(
            "From the data to a schedule",
            ("t1", "fit", "law", "optimum", "cost", "half the team testing throughout"),
            rows,
            "This is `compare --history pl1-database --problem two-phase --from-start`, with the costs of "
            f"the paper's first schedule, a field cost of {FIELD_COST:,} and release in week {END:g}. Half "
            "the team is taken to have tested. Under either law the optimum is bang-bang, and not the "
            "paper's interior share.",
        )
    )


def by_schedule(title, unit, quantity):
    figure, (axes,) = new_figure()
    times = np.linspace(1e-6, END, 400)
    for schedule, colour, style in zip(SCHEDULES, COLOURS, LINE_STYLES, strict=False):
        axes.plot(times, quantity(schedule, times), style, color=colour, label=schedule.label)
    axes.set(xlabel="week", ylabel=unit, title=title)
    axes.legend(frameon=False, title="testing shares")
    return figure
