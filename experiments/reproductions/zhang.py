"""The ten-component example of Zhang, Cui, Meng, Liu and Bian (2015), as far as it can be recomputed."""

import argparse
import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from effortplan.basics.numbers import number
from effortplan.history import History
from effortplan.models import fit
from effortplan.models.queues.queue_run import QueueRun, draw_reports
from effortplan.models.queues.queue_simulation import simulate_queue
from effortplan.planner.staffing.scenario import load_staff_scenario
from effortplan.planner.staffing.staffing import staff
from effortplan.planner.staffing.system import build_system
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.plots.canvas import COLOURS, GREY, LINE_STYLES, new_figure, png
from effortplan.planner.views.plots.staff import plot_timeline
from effortplan.planner.views.text.layout import bullets, paragraph, screen, section, table

DEADLINE = 5000
# The paper gives a, b, r and the service rate. p and the isolation rate are our choice.
SCENARIO = {
    "components": {"transitions": "ten-components", "a": 40, "b": 0.0085, "p": 0.9, "r": 0.15},
    "release": {"latest": DEADLINE},
    "queues": [
        {"components": [1], "rate": 0.04, "isolation_rate": 0.1},
        {"components": [5], "rate": 0.04, "isolation_rate": 0.1},
        {"components": "rest", "rate": 0.04},
    ],
}
PRINTED_STAFFING = (9, 9, 29)
LEAN_STAFFING = (1, 1, 3)
LEVELS = ((1, 2, 3, 9), (1, 2, 3, 9), (1, 2, 3, 5, 29))
TIMES = np.linspace(0, DEADLINE, 51)[1:]
WITH_DELAY, WITHOUT_DELAY = "paper's model", "components, no delay"
SIMPLER_CURVES = ("goel-okumoto", "delayed-s", "inflection-s", "yamada-imperfect-1")


def backlog_against_debuggers(queues):
    figure, panels = new_figure(rows=len(queues), height=7.5)
    rows = []
    for queue, levels, axes in zip(queues, LEVELS, panels, strict=True):
        for index, debuggers in enumerate(levels):
            outcome = simulate_queue(queue.model, debuggers, DEADLINE)
            time, backlog = outcome.timeline.time, outcome.timeline.backlog
            axes.fill_between(time, backlog.lower, backlog.upper, color=COLOURS[index], alpha=0.2, lw=0)
            axes.plot(time, backlog.mean, LINE_STYLES[index % 4], color=COLOURS[index], label=debuggers)
            figures = max(backlog.mean), outcome.backlog.mean, outcome.waiting_time.mean
            rows.append([queue.name, str(debuggers), *(number(round(value, 2)) for value in figures)])
        axes.set(title=queue.name, xlabel="time", ylabel="backlog (reports)")
        axes.set_ylim(bottom=0)
        axes.legend(title="debuggers", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    header = ["queue", "debuggers", "peak backlog", f"backlog at {DEADLINE}", "mean wait"]
    return section("Backlog against debuggers (the paper's figure 3)", table(header, rows)), figure


def simulated_corrections(queues, staffing, rng):
    """One test's successful fixes by each of TIMES."""
    fixes = []
    for queue, debuggers in zip(queues, staffing, strict=True):
        reports = draw_reports(queue.model, DEADLINE, rng)
        closed = QueueRun(reports, debuggers, DEADLINE).started + reports.service
        fixes.extend(closed[reports.succeeds])
    return np.sort(fixes).searchsorted(TIMES).astype(float)


def component_model(queues, a, b, rate=1e9):
    """Corrections by formula. rho·Pois merges with a, and (1 − r)p with b, so those stay as they are."""
    total = 0
    for queue in queues:
        parts = tuple(replace(part, a=a, b=b) for part in queue.model.components)
        slower = queue.model.isolation_rate and rate * queue.model.isolation_rate / queue.model.rate
        total += replace(queue.model, components=parts, rate=rate, isolation_rate=slower).corrected(TIMES)
    return total


def fit_components(queues, counts, start):
    result = least_squares(
        lambda logs: component_model(queues, *np.exp(logs)) - counts, np.log(start), bounds=(-20, 20)
    )
    return result.fun + counts, len(start), result.success


def fit_all(queues, counts):
    """For each model its curve, its number of parameters and whether it converged, by least squares."""
    fits = {
        WITH_DELAY: fit_components(queues, counts, (40, 0.0085, 0.04)),
        WITHOUT_DELAY: fit_components(queues, counts, (40, 0.0085)),
    }
    for name in SIMPLER_CURVES:
        result = fit(History(TIMES, counts), name, method="lse")
        fits[name] = result.fitted[0], result.parameter_count, result.converged
    return fits


def criteria(curve, counts):
    """The paper's MSE, R-square (a ratio of spreads, which can exceed 1), Variance and RMS-PE."""
    errors = curve - counts
    r_square = np.sum((curve - counts.mean()) ** 2) / np.sum((counts - counts.mean()) ** 2)
    return np.mean(errors**2), r_square, errors.std(ddof=1), math.hypot(errors.mean(), errors.std(ddof=1))


def compare_fits(queues, staffing, histories, axes):
    rng = np.random.default_rng(0)
    samples = [simulated_corrections(queues, staffing, rng) for _ in range(histories)]
    fits = [fit_all(queues, counts) for counts in samples]
    scores = [
        {name: criteria(curve, counts) for name, (curve, _, _) in each.items()}
        for each, counts in zip(fits, samples, strict=True)
    ]
    wins = Counter(min(score, key=score.get) for score in scores)
    axes[0].plot(TIMES, samples[0], ".", color="black", label="simulated history")
    rows = []
    for index, (name, (curve, count, _)) in enumerate(fits[0].items()):
        style = {"color": COLOURS[index], "linestyle": LINE_STYLES[index % 4]}
        axes[0].plot(TIMES, curve, label=name, **style)
        axes[1].plot(TIMES, curve - samples[0], **style)
        figures = (*scores[0][name], np.median([score[name][0] for score in scores]))
        failed = sum(not each[name][2] for each in fits)
        rows.append(
            [name, str(count), *(number(value, 4) for value in figures), str(wins[name]), str(failed)]
        )
    axes[0].set(title=f"debuggers {staffing}", xlabel="time", ylabel="faults corrected")
    axes[1].axhline(0, color=GREY, linewidth=0.8)
    axes[1].set(xlabel="time", ylabel="fit less history (faults)")
    header = ["model", "fitted", "MSE", "R-square", "Variance", "RMS-PE", "median MSE", "best in", "failed"]
    note = f"The last three columns are over {histories} histories; the others are for the first."
    title = f"Fits to simulated corrections with debuggers {staffing} (the paper's table 2)"
    return section(title, table(header, rows), paragraph(note))


def what_cannot_be_recomputed(system, printed, fewest):
    loads = [sum(part.a * part.hazard for part in each.model.components) / 0.04 for each in system.queues]
    busy = ", ".join(f"{queue.simulation.utilisation.mean:.0%}" for queue in printed.queues)
    notes = [
        "Table 2 and figure 5: the paper does not print its simulated history, nor p, rho, beta or the "
        "isolation time, nor the parameters of the five rival models. The fits above use our own histories, "
        "and this project's simpler curves in place of four of the rivals.",
        f"The staffing {PRINTED_STAFFING} and figures 3 and 4: the same settings are missing. With the "
        f"printed ones the opening loads are {', '.join(number(load, 2) for load in loads)} debuggers, so "
        f"that staff would be busy {busy} of the time. "
        f"{tuple(queue.debuggers for queue in fewest.queues)} keep the mean wait below the time of a fix. "
        f"Nine is about ab/0.04 = {40 * 0.0085 / 0.04:g}, the opening load without the share.",
        "Equation 22: it starts the isolation clock at 0, not at detection, and drops the share from the "
        "chain rule. The corrected convolution is used here.",
    ]
    return section("What cannot be recomputed", bullets(notes))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="out/zhang_2015")
    parser.add_argument("--histories", type=int, default=40, help="simulated histories for each staffing")
    arguments = parser.parse_args()
    system = build_system(load_staff_scenario(SCENARIO))
    shares = section(
        "Shares of execution time",
        paragraph(", ".join(f"{share:.5f}" for share in system.shares.shares)),
        paragraph(f"Largest: {', '.join(system.shares.critical)}. The paper names 1 and 5; 10 ties with 1."),
    )
    backlog_table, backlog_figure = backlog_against_debuggers(system.queues)
    printed, fewest = staff(SCENARIO, debuggers=PRINTED_STAFFING), staff(SCENARIO)
    fit_figure, panels = new_figure(2, 2, height=6.5)
    fit_tables = [
        compare_fits(system.queues, staffing, max(arguments.histories, 1), panels[column::2])
        for column, staffing in enumerate((PRINTED_STAFFING, LEAN_STAFFING))
    ]
    fit_figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    text = screen(shares, backlog_table, *fit_tables, what_cannot_be_recomputed(system, printed, fewest))
    figures = {
        "backlog.png": backlog_figure,
        "queues-printed-staffing.png": plot_timeline(printed),
        "queues-fewest-debuggers.png": plot_timeline(fewest),
        "fits.png": fit_figure,
    }
    write_files(
        arguments.out, {"results.txt": text + "\n", **{name: png(each) for name, each in figures.items()}}
    )
    print(text)


if __name__ == "__main__":
    main()
