"""The formulas against quadrature, and the simulation against the formulas and queueing theory."""

import math

import numpy as np
import pytest
import simpy
from hypothesis import given, strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from effortplan.basics.serialise import plain
from effortplan.history import InputError
from effortplan.models.queues.queue_run import QueueRun, draw_reports
from effortplan.models.queues.queue_simulation import simulate_queue
from effortplan.models.queues.queues import Component, DebuggerQueue, chance_of_free_debugger

IMPERFECT = Component(a=40, b=0.2, share=0.5, p=0.7, r=0.25)
# In the first steps a queue is still filling, and events are too rare for Student's interval.
SETTLED = slice(3, None)


def assert_agrees(band, expected):
    """Nearly every point is inside its 95% interval, and none is twice as far out (p < 1e-4)."""
    mean, upper = np.array(band.mean)[SETTLED], np.array(band.upper)[SETTLED]
    distance = np.abs(mean - np.broadcast_to(expected, len(band.mean))[SETTLED]) / (upper - mean)
    assert np.mean(distance <= 1) >= 0.8
    assert distance.max() < 2


def test_detection_solves_the_papers_equations():
    def slopes(_, state):
        _found, cleared, content = state
        finding = 0.1 * (content - cleared)
        return [finding, 0.7 * finding, 0.25 * 0.7 * finding]

    exact = solve_ivp(slopes, (0, 30), [0, 0, 40], rtol=1e-11, atol=1e-11).y[0, -1]
    assert IMPERFECT.detected(30) == pytest.approx(exact, rel=1e-9)


RATES = st.sampled_from([IMPERFECT.decay, IMPERFECT.decay * (1 + 1e-7), 0.0526, 0.003, 0.4, 6.0])


@given(RATES, st.none() | RATES, st.floats(0.5, 90))
def test_corrections_are_the_convolution_even_at_equal_rates(rate, isolation_rate, time):
    stages = np.array([rate] if isolation_rate is None else [isolation_rate, rate])
    generator = np.diag(-stages) + np.diag(stages[:-1], 1)

    def integrand(x):
        return (1 - expm(generator * (time - x))[0].sum()) * 4 * math.exp(-0.0525 * x)

    queue, integral = DebuggerQueue((IMPERFECT,), rate, isolation_rate), quad(integrand, 0, time)[0]
    assert queue.corrected(time) == pytest.approx(0.7 * integral, rel=1e-7, abs=1e-9)
    assert queue.corrected(time, free=0.5, rho=0.9) == pytest.approx(0.45 * integral, rel=1e-7, abs=1e-9)


def test_chance_of_a_free_debugger():
    assert chance_of_free_debugger(3, 2.0) == pytest.approx(math.exp(-2) * (1 + 2 + 2))


def test_instant_fixes_give_the_detection_formula():
    queue = DebuggerQueue((IMPERFECT, Component(15, 0.05, p=0.5, r=0.4)), rate=1e9)
    timeline = simulate_queue(queue, 1, 60, replications=600).timeline
    assert_agrees(timeline.found, queue.detected(timeline.time))
    assert_agrees(timeline.fixed, queue.corrected(timeline.time))


@pytest.mark.parametrize("isolation_rate", [None, 0.15])
def test_unlimited_debuggers_give_the_convolution(isolation_rate):
    queue = DebuggerQueue((Component(40, 0.1), Component(20, 0.03)), 0.1, isolation_rate)
    outcome = simulate_queue(queue, None, 60, replications=600)
    assert_agrees(outcome.timeline.fixed, queue.corrected(outcome.timeline.time))
    assert outcome.waiting_time.upper == 0


def test_slow_imperfect_fixes_follow_the_exact_means_and_lag_the_formula():
    # States: hidden, isolating, being fixed, reports, successful fixes.
    flows = np.zeros((5, 5))
    flows[0, [0, 1, 3]] = -0.1, 0.1, 0.1
    flows[1, [1, 2]] = -0.3, 0.3
    flows[2, [0, 2, 4]] = 0.2 * (1 - 0.7 * 0.75), -0.2, 0.2 * 0.7
    queue = DebuggerQueue((IMPERFECT,), 0.2, 0.3)
    outcome = simulate_queue(queue, None, 40, replications=600)
    exact = np.array([40 * expm(flows * time)[0] for time in outcome.timeline.time])
    assert_agrees(outcome.timeline.found, exact[:, 3])
    assert_agrees(outcome.timeline.fixed, exact[:, 4])
    assert_agrees(outcome.timeline.backlog, exact[:, 1] + exact[:, 2])
    assert outcome.faults_left.lower < exact[-1, :3].sum() < outcome.faults_left.upper
    assert outcome.found.upper < queue.detected(40)


@pytest.mark.parametrize(("debuggers", "load"), [(1, 0.5), (3, 2.1), (8, 6.0)])
def test_steady_arrivals_give_erlang_c(debuggers, load):
    rate = 2.0
    queued = load**debuggers / math.factorial(debuggers) / (1 - load / debuggers)
    chance = queued / (queued + sum(load**n / math.factorial(n) for n in range(debuggers)))
    wait = chance / (rate * (debuggers - load))
    queue = DebuggerQueue((Component(a=1e12, b=load * rate / 1e12),), rate, isolation_rate=5)
    outcome = simulate_queue(queue, debuggers, 2000 / load, replications=50)
    assert_agrees(outcome.timeline.utilisation, load / debuggers)
    for estimate, exact in ((outcome.waiting_time, wait), (outcome.chance_of_waiting, chance)):
        assert estimate.lower < exact < estimate.upper < 1.1 * exact
    assert np.mean(outcome.timeline.waiting_time.mean[SETTLED]) == pytest.approx(wait, rel=0.06)
    assert np.mean(outcome.timeline.waiting.mean[SETTLED]) == pytest.approx(load * rate * wait, rel=0.1)


@given(st.integers(1, 4), st.integers(0, 1000))
def test_a_run_matches_one_with_simpys_own_resource(debuggers, seed):
    reports = draw_reports(DebuggerQueue((IMPERFECT,), 0.5, 0.3), 40, np.random.default_rng(seed))
    clock, started = simpy.Environment(), np.full(len(reports.detection), np.inf)
    team = simpy.Resource(clock, debuggers)

    def fault(report):
        while report >= 0 and clock.now + reports.detection[report] <= 40:
            yield clock.timeout(reports.detection[report] + reports.isolation[report])
            with team.request() as turn:
                yield turn
                started[report] = clock.now
                yield clock.timeout(reports.service[report])
            report = reports.successor[report]

    for report in range(reports.originals):
        clock.process(fault(report))
    clock.run()
    assert QueueRun(reports, debuggers, 40).started == pytest.approx(started)


def test_the_seed_decides_the_result():
    queue = DebuggerQueue((IMPERFECT,), 0.5)
    first, again, other = (plain(simulate_queue(queue, 2, 40, replications=5, seed=s)) for s in (1, 1, 2))
    assert first == again != other


def test_a_queue_without_faults_stays_idle():
    outcome = simulate_queue(DebuggerQueue((Component(0, 1), Component(5, 0)), 1), 1, 10, replications=3)
    assert outcome.found.upper == outcome.waiting_time.upper == outcome.utilisation.upper == 0
    assert outcome.faults_left.mean == 5


@pytest.mark.parametrize("component", [Component(1e15, 1), Component(1e-3, 1e9, p=1e-9)])
def test_too_much_work_is_refused(component):
    with pytest.raises(InputError, match="limit"):
        simulate_queue(DebuggerQueue((component,), 1e9), 1, 100)
