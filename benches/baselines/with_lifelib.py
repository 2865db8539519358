"""lifelib's own models, on the benchmark's model points and scenarios."""

import sys
from pathlib import Path

import modelx
import pandas as pd

from . import report
from .inputs import lifelib_folder


def main(model: str, folder: Path) -> None:
    projection = modelx.read_model(lifelib_folder(model)).Projection
    if model != "guarantee":
        projection.model_point_table = pd.read_csv(folder / "points.csv", index_col="policy_id")
        report(lambda: projection.pv_net_cf().sum())
        return
    returns = pd.read_csv(folder / "scenario_returns.csv", index_col="scen_id").to_numpy()
    projection.model_point_table = projection.model_point_moneyness
    projection.sim_id = 5
    projection.scen_size = len(returns)
    projection.returns_from_file = returns
    projection.inv_return_mth.formula = (
        "lambda t: pd.Series(np.tile(returns_from_file[:, t], len(model_point_table)), model_point().index)"
    )
    guarantees = projection.pv_claims_over_av
    report(lambda: (guarantees("DEATH") + guarantees("MATURITY")).reshape(-1, len(returns)).mean(axis=1))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
