"""What the backtests on the sample and on the whole fleet share: their rows and scores."""

import numpy as np
import pandas as pd

from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.baselines import wape
from spatialddc_core.forecasting.results import BAND
from spatialddc_core.policy.backtest_results import Errors, Scored, ZoneErrors
from spatialddc_core.policy.forecaster import Forecaster
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.observed import ObservedForecaster
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.renewal_tables import Tally


def replacements(forecaster: Forecaster | ObservedForecaster, horizon: int) -> Floats:
    """By (draw, zone), in the periods after the last that the agent was fitted on."""
    closes_after = None
    if isinstance(forecaster, Forecaster) and (periods := forecaster.fitted.model.periods) is not None:
        panel = forecaster.fitted.model.panel
        closes_after = max(periods - (panel.last - panel.first + 1), horizon)
    return (
        forecaster.run(Levers(), horizon, closes_after).counts[..., Tally.REPLACED].sum(axis=1).astype(float)
    )


def rows(
    records: Records, cut: int, actual: Floats, draws: Floats, naive: Floats, paper: Floats | None
) -> pd.DataFrame:
    low, high = np.percentile(draws, BAND, axis=0)
    return pd.DataFrame(
        {
            "cut": cut,
            "from": records.clock.date(cut + 1).date().isoformat(),
            "zone": records.zones,
            "actual": actual,
            "forecast": draws.mean(axis=0),
            "low": low,
            "high": high,
            "naive": naive,
            "paper": np.nan if paper is None else paper.mean(axis=0),
        }
    )


def summary(cuts: list[pd.DataFrame]) -> Scored:
    table = pd.concat(cuts, ignore_index=True)
    return Scored(
        **dict(_errors(table)),
        cuts=table["cut"].unique().tolist(),
        zones=[
            ZoneErrors(zone=zone, **dict(_errors(part))) for zone, part in table.groupby("zone", sort=False)
        ],
        rows=table.to_dict("records"),
    )


def _errors(table: pd.DataFrame) -> Errors:
    def error(column: str) -> float:
        return wape(table[column].to_numpy(), table["actual"].to_numpy())

    return Errors(
        wape=error("forecast"),
        naive_wape=error("naive"),
        paper_wape=error("paper"),
        coverage=table["actual"].between(table["low"], table["high"]).mean(),
    )
