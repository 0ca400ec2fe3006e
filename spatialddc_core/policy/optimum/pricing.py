"""Each unit's own prices."""

import numpy as np
import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.failures.service import Flags, Floats, Ints
from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.policy.optimum.settings import PRICED, Request, read_special_price

# A column with more distinct prices is cut into so many bands, each at its mean.
_MOST_PRICES = 12


def repair_price(projection: Projection, request: Request) -> float:
    """Infinite where there is no repair. A fleet that lives on repairs has them at the failure price alone."""
    if request.repair_price is not None:
        return request.repair_price
    return 0.0 if projection.practice.repairs else np.inf


def unit_prices(projection: Projection, request: Request, batch: Ints) -> dict[str, Floats]:
    """By position, for a unit of the given batch there. A later special price overrides an earlier one."""
    usual = {what: getattr(request, f"{what}_price") for what in PRICED} | {
        "repair": repair_price(projection, request)
    }
    prices = {what: np.full(len(batch), float(price)) for what, price in usual.items()}
    for where, what, value in map(read_special_price, request.special_price):
        own = _column(projection, value) if isinstance(value, str) else np.full(len(batch), value)
        prices[what] = np.where(_chosen(projection, where, batch) & ~np.isnan(own), own, prices[what])
    return prices


def _chosen(projection: Projection, name: str | None, batch: Ints) -> Flags:
    if name is None:
        return np.ones(len(batch), dtype=bool)
    records = projection.service.records
    for names, own in ((records.zones, projection.standing.units.zone), (records.batches, batch)):
        folded = [known.casefold() for known in names]
        if name.casefold() in folded:
            return own == folded.index(name.casefold())
    known = ", ".join(dict.fromkeys([*records.zones, *records.batches]))
    raise InputError(f"special_price: there is no zone or batch {name!r}. There are: {known}.")


def _column(projection: Projection, header: str) -> Floats:
    """NaN where it is blank."""
    numeric = {
        name: values
        for name, values in projection.service.records.factors.items()
        if values.dtype.kind == "f"
    }
    found = next((values for name, values in numeric.items() if name.casefold() == header.casefold()), None)
    if found is None or (found < 0).any():
        raise InputError(
            f"special_price: {header!r} is no column of amounts. Keep it as a risk factor when the file is read. "
            f"Those with numbers are: {', '.join(numeric) or 'none'}."
        )
    standing = projection.standing
    values = pd.Series(found.to_numpy()[standing.stay]).where(standing.occupied)
    if values.nunique() > _MOST_PRICES:
        values = values.groupby(np.ceil(values.rank(pct=True) * _MOST_PRICES)).transform("mean")
    return values.to_numpy()
