"""Three textbook problems as they are printed, posed through the public types, with their known answers."""

import time

import casadi as ca

from effortplan.control import Limit, Phase, Problem, System, optimise

PLACE, SPEED, MASS, PUSH = (ca.SX.sym(name) for name in ("place", "speed", "mass", "push"))
GODDARD_HEIGHT = 1.0128369


def bryson_denham(limit, bound=100):
    """Turn a cart round with the least energy, without passing `limit`."""
    quantities = {"place": PLACE, "speed": SPEED}
    cart = System(ca.vertcat(PLACE, SPEED), PUSH, ca.vertcat(SPEED, PUSH), PUSH**2 / 2, quantities=quantities)
    return Problem(
        phases=(Phase(cart, (-bound,), (bound,)),),
        initial=(0, 1),
        earliest=1,
        latest=1,
        limits=(Limit("place", 0, 0), Limit("speed", -1, -1)),
        path_limits=(Limit("place", at_most=limit),),
    )


def bryson_denham_cost(limit):
    """The cart runs along the limit up to 1/6, touches it up to 1/4, and then stays clear."""
    return 4 / (9 * limit) if limit <= 1 / 6 else 2 + 6 * max(1 - 4 * limit, 0) ** 2


def goddard():
    """Send a rocket as high as it goes, against drag that thins with height."""
    drag = 310 * SPEED**2 * ca.exp(-500 * (PLACE - 1))
    rocket = System(
        state=ca.vertcat(PLACE, SPEED, MASS),
        control=PUSH,
        dynamics=ca.vertcat(SPEED, (PUSH - drag) / MASS - 1 / PLACE**2, -PUSH / 0.5),
        terminal_cost=-PLACE,
        quantities={"height": PLACE, "speed": SPEED, "mass": MASS},
    )
    along = (Limit("height", at_least=1), Limit("speed", at_least=0), Limit("mass", at_least=0.6))
    return Problem(
        (Phase(rocket, (0,), (3.5,)),), (1, 0, 1), 1, limits=(Limit("mass", 0.6, 0.6),), path_limits=along
    )


def hypersensitive(end):
    """All that matters happens in two thin layers, at the start and at the end."""
    system = System(PLACE, PUSH, PUSH - PLACE**3, PLACE**2 + PUSH**2, quantities={"place": PLACE})
    return Problem((Phase(system, (-50,), (50,)),), (1,), end, end, (Limit("place", 1.5, 1.5),))


def hypersensitive_cost():
    """For a long time H is 0, so the costate is ∓2·√(x² + x⁶) − 2x³, and its integral is the cost."""

    def area(x):
        return (x**2 * (1 + x**4) ** 0.5 + ca.asinh(x**2)) / 2

    return area(1) - 1 / 2 + area(1.5) + 1.5**4 / 2


def main():
    cases = [(f"Bryson-Denham, l = {x:.3g}", bryson_denham(x), bryson_denham_cost(x)) for x in (1 / 9, 0.2)]
    cases.append(("Goddard", goddard(), -GODDARD_HEIGHT))
    cases += [
        (f"hypersensitive, T = {x}", hypersensitive(x), hypersensitive_cost()) for x in (25, 1000, 10_000)
    ]
    for name, problem, known in cases:
        started = time.process_time()
        best = optimise(problem)
        print(
            f"{name}: error {abs(best.cost / known - 1):.0e}, certified {best.certificate.passed}, "
            f"{time.process_time() - started:.1f} s; {', '.join(arc.kind for arc in best.arcs)}"
        )


if __name__ == "__main__":
    main()
