"""Writes the benchmark's input files into a folder, from the workbooks that lifelib installs."""

import shutil
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from . import Floats

MODELS = {"term": "basiclife/BasicTerm_ME", "savings": "savings/CashValue_ME", "guarantee": "savings/CashValue_ME_EX2"}


def lifelib_folder(model: str) -> Path:
    return Path(str(files("lifelib") / "libraries" / MODELS[model]))


def read_grid(path: Path) -> Floats:
    """A workbook's numbers, with each row at the index that its first column gives. Missing rows are zeros."""
    table = pd.read_excel(path, index_col=0)
    return table.reindex(range(table.index.max() + 1), fill_value=0).to_numpy(float)


def monthly(yearly_rates: Floats) -> Floats:
    return 1 - (1 - yearly_rates) ** (1 / 12)


def discount_factors(spot: Floats, months: int) -> Floats:
    t = np.arange(months)
    return np.asarray((1 + spot[t // 12, 0]) ** (-t / 12))


def term_arrays(folder: Path) -> list[Floats]:
    """The model points' five columns, the death rates, the premium rates by age and term, and the spot rates."""
    points = pd.read_csv(folder / "points.csv")
    columns = ["age_at_entry", "policy_term", "policy_count", "sum_assured", "duration_mth"]
    tariff = pd.read_excel(folder / "premium_table.xlsx").ffill()
    rates = np.zeros((128, 32))
    rates[tariff["age_at_entry"].astype(int), tariff["policy_term"]] = tariff["premium_rate"]
    tables = [read_grid(folder / "mort_table.xlsx"), rates, read_grid(folder / "disc_rate_ann.xlsx")]
    return [points[column].to_numpy(float) for column in columns] + tables


def write_points(folder: Path, workbook: str, count: int) -> None:
    """Draws model points at random from lifelib's, or takes each once if there are that many."""
    points = pd.read_excel(folder / workbook)
    if count != len(points):
        points = points.sample(count, replace=True, random_state=1)
    points.assign(policy_id=range(1, count + 1)).to_csv(folder / "points.csv", index=False)


def write_returns(folder: Path, scenarios: int) -> None:
    draws = np.random.default_rng(1234).standard_normal((scenarios, 121))
    returns = pd.DataFrame(np.expm1((0.02 - 0.03**2 / 2) / 12 + 0.03 * draws / 12**0.5), range(1, scenarios + 1))
    returns.to_csv(folder / "scenario_returns.csv", index_label="scen_id", float_format="%.8f")


def main(model: str, folder: Path, size: int) -> None:
    folder.mkdir()
    for pattern in ("*.xlsx", "*.csv"):
        for path in lifelib_folder(model).glob(pattern):
            shutil.copy(path, folder)
    if model == "term":
        write_points(folder, "model_point_table.xlsx", size)
        for number, array in enumerate(term_arrays(folder)):
            array.astype("<f8").tofile(folder / f"{number}.f64")
    elif model == "savings":
        write_points(folder, "model_point_10000.xlsx", size)
    else:
        write_returns(folder, size)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
