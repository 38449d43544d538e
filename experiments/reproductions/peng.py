"""Peng, Li, Zhang and Hu on System T1."""

import numpy as np
from scipy.optimize import minimize_scalar

from effortplan import planner
from effortplan.control.release.policies import choose_release
from effortplan.control.release.problem import ReleaseProblem
from effortplan.history import read_history
from effortplan.models import fit, fit_effort_curve, make_curve, make_effort_curve, score
from effortplan.planner.views.plots.canvas import COLOURS, GREY, LINE_STYLES, new_figure
from effortplan.planner.views.plots.fit import plot_fits
from experiments.reproductions.layout import Refit, Reproduction, Table, flags_text, parameters_text

# Parameters, then RMSE, bias, variance and RMSPE.
TABLE_2 = {
    "constant": ({"w": 14.29}, (12.11, -0.00048, 12.11, 12.11)),
    "weibull": ({"N": 407.083, "beta": 2.064e-4, "m": 2.923}, (7.86, 1.2615, 7.76, 7.86)),
    "logistic": ({"N": 321.482, "A": 423.788, "eta": 0.3826}, (6.7828, -0.5778, 6.7570, 6.7818)),
}
PAIRED = make_curve("peng-1", {"a": 100.97, "b": 0.0094, "alpha": 0.0021, "c": 0.0418})
LOGISTIC = make_effort_curve("logistic", TABLE_2["logistic"][0])
RELEASE = ReleaseProblem(
    PAIRED, LOGISTIC, fix=300, field=2000, testing=700, target=0.95, mission=10, life=300
)


def reproduce():
    result = Reproduction(
        "Peng, Li, Zhang and Hu",
        '"Testing effort dependent software reliability model for imperfect debugging process considering '
        'both detection and correction", 2014. Data: `system-t1`.',
    )
    history = read_history("system-t1")
    effort_curves(result, history)
    paired_model(result, history)
    release(result)
    schedules(result, history)
    return result


def effort_curves(result, history):
    rates, rows = np.diff(history.effort, prepend=0), []
    figure, (axes,) = new_figure()
    axes.plot(history.time, rates, "o", color=GREY, label="recorded")
    times = np.linspace(0, history.time[-1], 200)
    for (name, (parameters, printed)), colour in zip(TABLE_2.items(), COLOURS, strict=False):
        curve, refit = make_effort_curve(name, parameters), fit_effort_curve(history, name)
        recomputed = score(curve.rate(history.time), rates, len(parameters))
        rows.append((name, "printed", *printed, parameters_text(parameters)))
        for label, s, text in (
            ("recomputed", recomputed, ""),
            ("refit", refit.scores, parameters_text(refit.parameters)),
        ):
            rows.append(("", label, s.rmse, round(s.bias, 5), s.variance, s.rmspe, text))
        result.refits.append(Refit(f"Peng, {name} effort", printed[0], refit.scores.rmse))
        axes.plot(times, curve.rate(times), "--", color=colour, label=f"{name}, printed")
        axes.plot(times, refit.curve.rate(times), color=colour, lw=1, label=f"{name}, refit")
    axes.set(xlabel="week", ylabel="CPU hours per week", title="Effort curves (figure 1)")
    axes.legend(frameon=False)
    result.figures["peng-1-effort.png"] = figure
    result.tables.append(
        Table(
            "Effort curves (table 2)",
            ("curve", "", "RMSE", "bias", "variance", "RMSPE", "parameters"),
            rows,
            "The printed Weibull curve is no optimum. Refitted, it beats the logistic curve that the "
            "paper chooses.",
        )
    )


def paired_model(result, history):
    spent = LOGISTIC.cumulative(history.time)
    errors = np.array(
        [PAIRED.detected(spent) - history.detected, PAIRED.corrected(spent) - history.corrected]
    )
    rows = [
        ("`peng-1`, printed", "logistic curve", (errors**2).sum(), parameters_text(PAIRED.parameters), "")
    ]
    fits = {}
    for label, clock in (("logistic curve", LOGISTIC), ("recorded effort", "effort")):
        fits[label] = [
            fit(history, f"peng-{n}", method="lse", series="both", clock=clock) for n in range(1, 5)
        ]
        rows += [
            (f"`{f.model}`, refit", label, f.sse, parameters_text(f.parameters), flags_text(f))
            for f in fits[label]
        ]
    result.refits.append(Refit("Peng, peng-1", rows[0][2], fits["logistic curve"][0].sse))
    result.figures["peng-2-paired-model.png"] = plot_fits(history, fits["logistic curve"])
    result.tables.append(
        Table(
            "The paired models",
            ("model", "clock", "SSE", "parameters", "note"),
            rows,
            "The paper fits only `peng-1`. The recorded effort is a better clock than the curve "
            "fitted to it.",
        )
    )


def release(result):
    def lowest(function, *bounds):
        return minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 1e-8}).x

    policies = choose_release(RELEASE)
    rows = [
        ("final fault content", 198.01, float(PAIRED.content(LOGISTIC.limit))),
        ("week of the peak intensity", 14.112, lowest(lambda t: -RELEASE.intensity(t), 5, 25)),
        ("reliability release, week", 39.626, policies.reliability.time),
        ("local maximum of the cost, week", 8.013, lowest(lambda t: -RELEASE.cost(t), 1, 14)),
        ("cost release, week", 16.848, policies.cost.time),
        ("least cost", 217_820, policies.cost.cost),
        ("constant term of the cost", 253_590, RELEASE.field * RELEASE.lifetime_faults),
        ("mixed release, week", 39.626, policies.mixed.time),
    ]
    remark = "The constant term should be 2000·m(300). The error shifts the cost, but not the release times."
    result.tables.append(Table("Release", ("figure", "printed", "recomputed"), rows, remark))
    figure, panels = new_figure(2, height=5.5)
    times = np.linspace(0, 60, 300)
    for axes, quantity in zip(panels, ("cost", "reliability"), strict=True):
        axes.plot(times, getattr(RELEASE, quantity)(times), color=COLOURS[0])
        for policy, style in zip(("cost", "reliability"), LINE_STYLES[1:], strict=False):
            axes.axvline(getattr(policies, policy).time, ls=style, color=GREY, label=f"{policy} release")
        axes.set(xlabel="release time, weeks", ylabel=quantity)
    panels[0].set_title("Cost and reliability (figure 3)")
    panels[0].legend(frameon=False)
    result.figures["peng-3-release.png"] = figure


def schedules(result, history):
    scenario = {
        "model": {"name": "peng-1"},
        "effort": {"curve": "logistic"},
        "history": {"method": "lse"},
        "release": {"life": RELEASE.life, "reliability": RELEASE.target, "mission": RELEASE.mission},
        "costs": {"fix": RELEASE.fix, "field": RELEASE.field, "testing": RELEASE.testing, "delay": 0},
    }
    timing = planner.release(scenario, history, from_start=True)
    points = {
        "reliability policy": timing.reliability,
        "cost policy": timing.cost,
        "the end of the record": timing.actual,
    }
    rows = [(name, own.time, own.effort, own.cost) for name, own in points.items()]
    life_effort = float(timing.effort_curve.cumulative(RELEASE.life))
    free = {key: timing.scenario[key] for key in ("model", "costs")} | {
        "release": {"life_effort": life_effort}
    }
    best = planner.solve(free, history, from_start=True, problem="effort")
    rows.append(("the effort rate left free", best.release_time, best.at_release.effort, best.cost))
    result.tables.append(
        Table(
            "From the data to a schedule",
            ("", "week", "CPU hours", "cost"),
            rows,
            "This is `release --history system-t1 --from-start` with the paper's choices and costs. It fits "
            f"the logistic curve and then `peng-1` ({parameters_text(timing.fit.parameters)}). The last row "
            "is `solve --problem effort` on that fit, at the team's recent pace. The paper's cost depends on "
            "the total effort alone, so it reaches the cost policy's minimum at another time.",
        )
    )
