"""Hand-written loops compiled by numba: rates tabulated, looked up once a policy year, and stopping at maturity.

Compiling is not timed. Tabulating is, and takes well under a millisecond.
"""

import math
import sys
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import pandas as pd

from . import Floats, report
from .inputs import discount_factors, monthly, read_grid, term_arrays

compiled = numba.njit(fastmath=True, error_model="numpy", cache=True)


def yearly_lapses(decline: float) -> Floats:
    return np.maximum(0.1 - decline * np.arange(128), 0.02)


@compiled
def term_loop(points: tuple[Floats, ...], q: Floats, w: Floats, tariff: Floats, v: Floats, upkeep: Floats) -> float:
    ages, terms, counts, sums, durations = points
    total = 0.0
    for i in range(len(ages)):
        age, term, duration = int(ages[i]), int(terms[i]), int(durations[i])
        premium = np.rint(sums[i] * tariff[age, term] * 100) / 100
        exposed, t = counts[i], max(-duration, 0)
        value = -300 * exposed * v[t] if duration <= 0 else 0.0
        for year in range(max(duration, 0) // 12, term):
            dying = q[age + year, min(year, 5)]
            staying = (1 - dying) * (1 - w[year])
            margin = (premium if year > 0 else 0.0) - sums[i] * dying
            end = 12 * (year + 1) - duration
            for month in range(np.uint64(t), np.uint64(end)):
                value += exposed * (margin - upkeep[month]) * v[month]
                exposed *= staying
            t = end
        total += value
    return total


def term(folder: Path) -> Callable[[], float]:
    *points, mortality, tariff, spot = term_arrays(folder)

    def compute() -> float:
        months = int((12 * points[1] - points[4]).max()) + 1
        upkeep = 5 * 1.01 ** (np.arange(months) / 12)
        rates = monthly(mortality), monthly(yearly_lapses(0.02))
        return term_loop(tuple(points), *rates, tariff, discount_factors(spot, months), upkeep)

    return compute


def savings_points(folder: Path, points: pd.DataFrame) -> tuple[Floats, Floats]:
    """A row for each model point, all issued at the valuation date, and each point's surrender charges by year."""
    points = points.join(pd.read_excel(folder / "product_spec_table.xlsx", index_col=0), on="spec_id")
    if points["duration_mth"].any():
        raise ValueError("these loops are for policies issued at the valuation date")
    limit_age = int(np.argmax((read_grid(folder / "mort_table.xlsx") == 1).all(axis=1)))
    points["years"] = np.where(points["is_wl"], limit_age - points["age_at_entry"], points["policy_term"])
    points["is_level"] = points["premium_type"] == "LEVEL"
    columns = ["age_at_entry", "years", "policy_count", "sum_assured", "premium_pp", "load_prem_rate", "is_level"]
    charges = pd.read_excel(folder / "surr_charge_table.xlsx", index_col=0).T
    charges = charges.reindex(points["surr_charge_id"].where(points["has_surr_charge"]), fill_value=0)
    return np.ascontiguousarray(points[columns], float), np.ascontiguousarray(charges, float)


@compiled
def savings_loop(points: Floats, charges: Floats, q: Floats, w: Floats, r: Floats, v: Floats, upkeep: Floats) -> float:
    """Sums the insurer's margins, which come to the net cash flow in fewer operations."""
    total = 0.0
    for i in range(len(points)):
        age, years, exposed, assured, premium, load, is_level = points[i]
        account, value = 0.0, -5000 * exposed
        for year in range(int(years)):
            dying = q[int(age) + year, min(year, 5)]
            lapsing = (1 - dying) * w[year]
            kept_on_lapse = charges[i, min(year, 10)] * lapsing
            for t in range(np.uint64(12 * year), np.uint64(12 * year + 12)):
                account += (1 - load) * premium
                charged = account * (0.01 / 12) + 1.1 * dying * max(assured - account, 0.0)
                account -= charged
                middle = account * (1 + r[t] / 2)
                margin = (load - 0.05) * premium + charged + kept_on_lapse * middle - upkeep[t]
                value += (margin - dying * max(assured - middle, 0.0)) * exposed * v[t]
                account *= 1 + r[t]
                exposed *= 1 - dying - lapsing
                premium *= is_level
        total += value
    return total


def savings(folder: Path) -> Callable[[], float]:
    points, charges = savings_points(folder, pd.read_csv(folder / "points.csv"))
    mortality, spot = read_grid(folder / "mort_table.xlsx"), read_grid(folder / "disc_rate_ann.xlsx")
    draws = pd.read_csv(folder / "std_norm_rand.csv").query("scen_id == 1")["std_norm_rand"].to_numpy()

    def compute() -> float:
        returns = np.expm1((0.02 - 0.03**2 / 2) / 12 + 0.03 * draws / 12**0.5)
        upkeep = 500 / 12 * 1.01 ** (np.arange(len(draws)) / 12)
        rates = monthly(mortality), monthly(yearly_lapses(0.02))
        return savings_loop(points, charges, *rates, returns, discount_factors(spot, len(draws)), upkeep)

    return compute


@compiled
def guarantee_loop(
    points: Floats,
    charges: Floats,
    q: Floats,
    lapses: Floats,
    returns: Floats,
    v: Floats,
    fit: tuple[float, ...] | None,
) -> Floats:
    """Run 5, for single premiums. Scenarios are innermost, so that no step waits for the one before.

    numba does not vectorise a power. `fit` is a polynomial to use in its place, which it does vectorise.
    """
    scenarios = returns.shape[1]
    costs = np.zeros(len(points))
    for i in range(len(points)):
        age, years, count, assured, premium, load, _ = points[i]
        account, exposed = np.full(scenarios, (1 - load) * premium), np.full(scenarios, count)
        lapsing = np.empty(scenarios)
        cost = 0.0
        for t in range(12 * int(years)):
            year = t // 12
            dying = q[int(age) + year, min(year, 5)]
            lapse_per_unit = lapses[year] * (1 - charges[i, min(year, 10)]) / assured
            shortfall = 0.0
            for s in range(scenarios):
                invested = account[s] * (1 - 0.01 / 12)
                middle = invested * (1 + returns[t, s] / 2)
                shortfall += max(assured - middle, 0.0) * exposed[s]
                lapsing[s] = lapse_per_unit * middle
                account[s] = invested * (1 + returns[t, s])
            # The power has a loop of its own, which leaves the one above free to be vectorised.
            for s in range(scenarios):
                if fit is None:
                    staying = math.exp(math.log(1 - lapsing[s]) / 12)
                else:
                    staying = 0.0
                    for coefficient in fit:
                        staying = staying * lapsing[s] + coefficient
                exposed[s] *= (1 - dying) * staying
            cost += shortfall * dying * v[t]
        cost += (np.maximum(assured - account, 0.0) * exposed).sum() * v[12 * int(years)]
        costs[i] = cost / scenarios
    return costs


def fitted_guarantee(folder: Path) -> Callable[[], Floats]:
    """Right only for yearly lapse rates up to 35%, as those of this data are."""
    rates = 0.175 * (1 + np.cos(np.linspace(0, np.pi, 99)))
    return guarantee(folder, tuple(np.polyfit(rates, 1 - monthly(rates), 10).tolist()))


def guarantee(folder: Path, fit: tuple[float, ...] | None = None) -> Callable[[], Floats]:
    points, charges = savings_points(folder, pd.read_excel(folder / "model_point_moneyness.xlsx"))
    mortality, spot = read_grid(folder / "mort_table.xlsx"), read_grid(folder / "disc_rate_ann.xlsx")
    returns = np.ascontiguousarray(pd.read_csv(folder / "scenario_returns.csv", index_col="scen_id").T)
    return lambda: guarantee_loop(
        points, charges, monthly(mortality), yearly_lapses(0.01), returns, discount_factors(spot, len(returns)), fit
    )


def main(model: str, folder: Path) -> None:
    models: dict[str, Callable[[Path], Callable[[], float | Floats]]] = {
        "term": term,
        "savings": savings,
        "guarantee": guarantee,
        "fitted_guarantee": fitted_guarantee,
    }
    compute = models[model](folder)
    compute()
    report(compute)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
