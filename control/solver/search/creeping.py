"""Descent in short, checked steps, for where IPOPT strays: stiff equations, and near ties."""

from contextlib import suppress

from ..paths.integration import IntegrationError, Path, integrate
from ..paths.trace import path_overstep
from ..transcription.collocation import Collocation

_ROUNDS, _REACH, _BARRIER, _TOLERANCE = 8, 3.0, 1e-6, 1e-6
_PRICE_OF_BREACH, _GAIN = 5, 1e-6


def merit(path: Path) -> float:
    return path.cost + _PRICE_OF_BREACH * path.cost_scale * max(path.overstep, path_overstep(path))


def crept(path: Path, penalty: float | None = None) -> Path:
    """Each step keeps the controls near their last values, and starts from states integrated afresh."""
    problem, reach = path.problem, _REACH
    for _ in range(_ROUNDS):
        collocation, gain = Collocation(problem, path.policy, path, penalty), 0.0
        point = collocation.step(problem, _BARRIER, reach)
        with suppress(IntegrationError):
            trial = integrate(problem, collocation.read(problem, point)[0], tolerance=_TOLERANCE)
            if (gain := merit(path) - merit(trial)) > 0:
                path = trial
        if point.converged and abs(gain) < _GAIN * path.cost_scale:
            break
        reach = reach if gain > 0 else reach**0.5
    return path
