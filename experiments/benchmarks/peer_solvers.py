"""The benchmark's problems in YAPSS and rockit, posed as a careful user would.

Both get scaled variables, exact derivatives, a sensible guess, and IPOPT at its default tolerance.
YAPSS keeps its default mesh; rockit gets 50 intervals of Radau collocation.
"""

import casadi as ca
import rockit
import yapss
from yapss.math import exp

INTERVALS = 50
COST_SCALE = 1e5


def split_rates(scenario, exp, effort, corrected, testing, debugging):
    """r′ and the running cost."""
    model, costs = scenario["model"], scenario["costs"]
    backlog = model["a"] * (1 - exp(-model["b"] * effort)) - corrected
    fixing = scenario["correction"]["rate"] * debugging * backlog
    strain = (debugging / scenario["team"]["capacity"]) ** 2 if costs["law"] == "quadratic" else 1
    work = costs["testing"] * testing + costs["debugging"] * debugging
    return fixing, costs["fix"] * strain * fixing + work + costs.get("backlog", 0) * backlog + costs["delay"]


def two_phase_rates(scenario, phase, time, found, a2, share):
    """m′ and the running cost."""
    n, costs = scenario["model"], scenario["costs"]
    if phase == 0:
        rate = share * (n["b1"] * (n["a"] * (1 + n["alpha"] * time) - found) - n["c1"] * found)
    else:
        rate = share * (n["b2"] * found / a2 * (a2 - found) - n["c2"] * found)
    return rate, costs["fix"][phase] * (1 - share) ** 2 * rate + costs["testing"][phase] * share


def unfound_at_change(model, found):
    return model["a"] * (1 + model["alpha"] * model["t1"]) - found


def with_yapss(scenario):
    problem = (_yapss_two_phase if scenario["problem"] == "two-phase" else _yapss_split)(scenario)
    problem.scale.objective = COST_SCALE
    problem.derivatives.method, problem.derivatives.order = "auto", "second"
    problem.ipopt_options.print_level, problem.ipopt_options.sb = 0, "yes"
    solution = problem.solve()
    return solution.objective if solution.nlp_info.ipopt_status in (0, 1) else float("nan")


def _yapss_split(scenario):
    faults, capacity, latest = (
        scenario["model"]["a"],
        scenario["team"]["capacity"],
        scenario["release"]["latest"],
    )
    problem = yapss.Problem(name="split", nx=[2], nu=[2], nq=[1], nh=[1])

    def continuous(arg):
        phase = arg.phase[0]
        fixing, cost = split_rates(scenario, exp, *phase.state, *phase.control)
        phase.dynamics[:] = phase.control[0], fixing
        phase.integrand[0], phase.path[0] = cost, phase.control[0] + phase.control[1]

    def objective(arg):
        phase = arg.phase[0]
        arg.objective = phase.integral[0] + scenario["costs"]["field"] * (faults - phase.final_state[1])

    problem.functions.continuous, problem.functions.objective = continuous, objective
    bounds, guess, scale = problem.bounds.phase[0], problem.guess.phase[0], problem.scale.phase[0]
    bounds.initial_time.lower = bounds.initial_time.upper = bounds.final_time.lower = 0
    bounds.final_time.upper = latest
    bounds.initial_state.lower[:] = bounds.initial_state.upper[:] = bounds.control.lower[:] = 0, 0
    bounds.control.upper[:], bounds.path.upper[:] = (capacity, capacity), (capacity,)
    effort = capacity * latest / 4
    guess.time, guess.state = (0, latest / 2), ((0, effort), (0, 0.9 * faults))
    guess.control, guess.integral = ((capacity / 2,) * 2,) * 2, (COST_SCALE,)
    scale.state = scale.dynamics = effort, faults
    scale.control, scale.path, scale.integral, scale.time = (
        (capacity,) * 2,
        (capacity,),
        (COST_SCALE,),
        latest / 2,
    )
    return problem


def _yapss_two_phase(scenario):
    model, end = scenario["model"], scenario["release"]["latest"]
    problem = yapss.Problem(name="two-phase", nx=[1, 1], nu=[1, 1], nq=[1, 1], ns=1, nd=2)

    def continuous(arg):
        for index in arg.phase_list:
            phase = arg.phase[index]
            rates = two_phase_rates(
                scenario, index, phase.time, phase.state[0], arg.parameter[0], phase.control[0]
            )
            phase.dynamics[0], phase.integrand[0] = rates

    def discrete(arg):
        found = arg.phase[0].final_state[0]
        arg.discrete[:] = (
            arg.phase[1].initial_state[0] - found,
            arg.parameter[0] - unfound_at_change(model, found),
        )

    def objective(arg):
        left = arg.parameter[0] - arg.phase[1].final_state[0]
        arg.objective = (
            arg.phase[0].integral[0] + arg.phase[1].integral[0] + scenario["costs"]["field"] * left
        )

    functions = problem.functions
    functions.continuous, functions.discrete, functions.objective = continuous, discrete, objective
    problem.bounds.discrete.lower[:] = problem.bounds.discrete.upper[:] = 0, 0
    problem.bounds.phase[0].initial_state.lower[:] = problem.bounds.phase[0].initial_state.upper[:] = (0,)
    problem.guess.parameter = problem.scale.parameter = (model["a"],)
    for index, (times, counts) in enumerate((((0, model["t1"]), (0, 100)), ((model["t1"], end), (100, 300)))):
        bounds, guess, scale = (
            problem.bounds.phase[index],
            problem.guess.phase[index],
            problem.scale.phase[index],
        )
        bounds.initial_time.lower = bounds.initial_time.upper = times[0]
        bounds.final_time.lower = bounds.final_time.upper = times[1]
        bounds.control.lower[:], bounds.control.upper[:] = (0,), (1,)
        guess.time, guess.state, guess.control, guess.integral = (
            times,
            (counts,),
            ((0.5, 0.5),),
            (COST_SCALE,),
        )
        scale.state = scale.dynamics = (model["a"],)
        scale.integral, scale.time = (COST_SCALE,), end
    return problem


def with_rockit(scenario):
    ocp = (_rockit_two_phase if scenario["problem"] == "two-phase" else _rockit_split)(scenario)
    ocp.solver("ipopt", {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}})
    return COST_SCALE * ocp.solve().sol.stats()["iterations"]["obj"][-1]


def _rockit_split(scenario):
    faults, capacity, latest = (
        scenario["model"]["a"],
        scenario["team"]["capacity"],
        scenario["release"]["latest"],
    )
    ocp, reach = rockit.Ocp(T=rockit.FreeTime(latest / 2)), capacity * latest / 4
    effort, corrected = ocp.state(scale=reach), ocp.state(scale=faults)
    testing, debugging = ocp.control(scale=capacity), ocp.control(scale=capacity)
    fixing, cost = split_rates(scenario, ca.exp, effort, corrected, testing, debugging)
    ocp.set_der(effort, testing)
    ocp.set_der(corrected, fixing)
    field = scenario["costs"]["field"] * (faults - ocp.at_tf(corrected))
    ocp.add_objective((ocp.integral(cost) + field) / COST_SCALE)
    for condition in (
        testing >= 0,
        debugging >= 0,
        testing + debugging <= capacity,
        ocp.T >= 0,
        latest >= ocp.T,
    ):
        ocp.subject_to(condition)
    for state, final in ((effort, reach), (corrected, 0.9 * faults)):
        ocp.subject_to(ocp.at_t0(state) == 0)
        ocp.set_initial(state, final * ocp.t / (latest / 2))
    for control in (testing, debugging):
        ocp.set_initial(control, capacity / 2)
    ocp.method(rockit.DirectCollocation(N=INTERVALS, degree=3, scheme="radau"))
    return ocp


def _rockit_two_phase(scenario):
    model, end = scenario["model"], scenario["release"]["latest"]
    ocp, stages = rockit.Ocp(), []
    for index, (start, stop) in enumerate(((0, model["t1"]), (model["t1"], end))):
        stage = ocp.stage(t0=start, T=stop - start)
        found, a2, share = stage.state(scale=model["a"]), stage.variable(scale=model["a"]), stage.control()
        rate, cost = two_phase_rates(scenario, index, stage.t, found, a2, share)
        stage.set_der(found, rate)
        stage.add_objective(stage.integral(cost) / COST_SCALE)
        stage.subject_to((share <= 1) >= 0)
        for symbol, guess in ((found, 50 + 150 * index), (a2, model["a"]), (share, 0.5)):
            stage.set_initial(symbol, guess)
        stage.method(rockit.DirectCollocation(N=INTERVALS // 2, degree=3, scheme="radau"))
        stages.append((stage, found, a2))
    (first, before, _), (second, after, a2) = stages
    ocp.subject_to(first.at_t0(before) == 0)
    ocp.subject_to(second.at_t0(after) == first.at_tf(before))
    ocp.subject_to(second.at_t0(a2) == unfound_at_change(model, first.at_tf(before)))
    ocp.add_objective(scenario["costs"]["field"] * second.at_tf(a2 - after) / COST_SCALE)
    return ocp
