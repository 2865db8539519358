"""The scenario set of models/scenario_set.model in vectorised NumPy: a step at a time, so that it stays in cache.

The argument is a number of scenarios, or a file of viager's own draws on which to check this code.
"""

import sys
from collections.abc import Iterable, Iterator

import numpy as np

from . import Floats, report

STEPS, DT = 600, 1 / 12
FORWARD, SPEED, RATE_VOL = 0.025, 0.05, 0.008
INDEX_VOLS = np.array([0.2, 0.1])
CORRELATION = np.array([[1, 0.2, 0.1], [0.2, 1, 0.5], [0.1, 0.5, 1]])


def integral_variance(years: Floats) -> Floats:
    x = SPEED * years
    return np.asarray((x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2) / SPEED**3)


def loadings() -> Floats:
    """What four independent draws add in a step to the rate factor, its integral and each index's excess return."""
    decay = -np.expm1(-SPEED * DT) / SPEED
    weight = (DT - decay) / SPEED / DT**0.5
    moves = np.pad(np.linalg.cholesky(CORRELATION), ((0, 0), (0, 1)))
    surprise = RATE_VOL * np.array([weight, 0, 0, np.sqrt(integral_variance(np.array(DT)) - weight**2)])
    factor = RATE_VOL * DT**0.5 * moves[0] - SPEED * surprise
    return np.vstack([factor, surprise, INDEX_VOLS[:, None] * DT**0.5 * moves[1:]])


def deflated_means(draws: Iterable[Floats], scenarios: int) -> list[float]:
    years = np.linspace(0, STEPS * DT, STEPS + 1)
    central = np.diff(FORWARD * years + RATE_VOL**2 * integral_variance(years) / 2)
    weights, drifts = loadings(), (-(INDEX_VOLS**2) / 2 * DT)[:, None]
    persistence = np.exp(-SPEED * DT)
    factor, accrual, moves = np.zeros(scenarios), np.empty(scenarios), np.empty((4, scenarios))
    # The discount factor and the two indices, and their logarithms.
    logs, series = np.zeros((3, scenarios)), np.empty((3, scenarios))
    means = [3.0]
    for step, draw in enumerate(draws):
        np.matmul(weights, draw, out=moves)
        np.multiply(factor, (1 - persistence) / SPEED, out=accrual)
        accrual += moves[1]
        accrual += central[step]
        factor *= persistence
        factor += moves[0]
        logs[0] -= accrual
        logs[1:] += moves[2:]
        logs[1:] += accrual
        logs[1:] += drifts
        np.exp(logs, out=series)
        means.append((series[0].sum() + (series[1:] @ series[0]).sum()) / scenarios)
    return means


def fresh_draws(scenarios: int) -> Iterator[Floats]:
    generator, draw = np.random.Generator(np.random.SFC64(1)), np.empty((4, scenarios))
    return (generator.standard_normal(out=draw) for _ in range(STEPS))


def main(source: str) -> None:
    if source.isdigit():
        report(lambda: deflated_means(fresh_draws(int(source)), int(source)))
    else:
        draws = np.loadtxt(source, delimiter=",", skiprows=1, usecols=-1).reshape(-1, 4, STEPS + 1)
        report(lambda: deflated_means(draws.T[1:], len(draws)))


if __name__ == "__main__":
    main(sys.argv[1])
