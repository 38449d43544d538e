"""A whole new problem in one file: testing against code review, which finds faults twice as fast."""

import casadi as ca

from effortplan.control import Phase, Problem, System
from effortplan.planner.solving.kind import TEAM_AND_RELEASE, TESTING, ProblemKind, Task


class Review(ProblemKind):
    name, controls = "review", (TESTING, Task("review", "review", "review"))
    keys = (*TEAM_AND_RELEASE, "costs.testing", "costs.delay", "costs.field")

    def pose(self, scenario, curve, terms, origin):
        work, testing, review = map(ca.SX.sym, ("work", "testing", "review"))
        found, costs = curve.expression("detected", work, ca.DM(curve.values)), scenario.costs
        left = curve.limit - found
        system = System(
            state=work,
            control=ca.vertcat(testing, review),
            dynamics=testing + 2 * review,
            running_cost={"effort": costs.testing * (testing + review), "delay": costs.delay},
            terminal_cost={"field": costs.field * left},
            quantities={
                "detected": found,
                "corrected": found,
                "faults_left": left,
                "intensity": ca.jacobian(found, work),
            },
        )
        team = terms.capacity[0]
        phase = Phase(system, (0, 0), (team, team), total=team)
        return Problem((phase,), (0.0,), terms.latest, terms.earliest, terms.limits())


KIND = Review()
