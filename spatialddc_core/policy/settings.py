"""What a planner chooses: the levers of a scenario, the outlook it is judged over, and the prices."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.forecasting.settings import Lifetimes, Seed
from spatialddc_core.settings import Listed, Settings

Multiplier = Annotated[float, Field(ge=0, le=100)]
Years = Annotated[float, Field(ge=0, le=1_000)]


class Levers(Settings):
    """The defaults are the status quo. Multipliers scale what was estimated.

    A `Listed` lever takes one value for the whole facility, or one for each zone.
    """

    coordination: Listed[Multiplier] = Field((1.0,), description="Multiplies both kinds of coordination.")
    sequential: Listed[Multiplier] = Field(
        (1.0,), description="Multiplies the pull of a neighbor's replacement last period (gamma_lag)."
    )
    batching: Listed[Multiplier] = Field(
        (1.0,), description="Multiplies the pull of each failed neighbor (gamma_fail)."
    )
    replacement_cost: Listed[Multiplier] = Field(
        (1.0,), description="Multiplies how costly a replacement feels to whoever decides."
    )
    failure_penalty: Listed[Multiplier] = Field(
        (1.0,), description="Multiplies how costly keeping a failed unit feels."
    )
    hazard: Listed[Multiplier] = Field((1.0,), description="Multiplies the failure rate, as cooling would.")
    beta: float | None = Field(
        None, ge=0, le=0.9999, description="The discount factor of whoever decides (default: as estimated)."
    )
    replace_failed: Listed[bool] = Field((False,), description="Always replace a failed unit at once.")
    discretionary: Listed[bool] = Field(
        (True,), description="Allow replacing a working unit that no rule calls for."
    )
    age_limit: Listed[Years] = Field((0.0,), description="Replace units at this age in years (0: no limit).")
    warning_neighbors: Listed[Annotated[int, Field(ge=0, le=10_000)]] = Field(
        (0,), description="Early warning: act when this many neighbors have failed (0: off)."
    )
    warning_age: Listed[Years] = Field(
        (0.0,), description="An early warning replaces the working units of at least this age in years."
    )
    window: Listed[Annotated[int, Field(ge=1, le=24)]] = Field(
        (1,), description="Replace working units only every so many periods, starting with the first."
    )
    cap: Listed[Annotated[int, Field(ge=0, le=10**9)]] | None = Field(
        None, description="Most replacements in a period, in the facility or in each zone (default: no cap)."
    )
    decommission: date | None = Field(None, description="Plan for the facility to close on this date.")

    def by_zone(self, name: str, zones: int) -> NDArray:
        values = getattr(self, name)
        if len(values) not in (1, zones):
            raise InputError(
                f"{name}: give one value, or one for each of the {zones} zones (got {len(values)})."
            )
        return np.broadcast_to(values, zones)

    def changes(self) -> dict[str, Any]:
        """The levers that differ from the status quo, as JSON values."""
        usual = {name: field.default for name, field in type(self).model_fields.items()}

        def is_usual(name: str) -> bool:
            value = getattr(self, name)
            return value == usual[name] or (isinstance(value, tuple) and tuple(set(value)) == usual[name])

        return {name: value for name, value in self.to_dict().items() if not is_usual(name)}


class Outlook(Settings):
    """Shared by a scenario and the status quo beside it."""

    as_of: date | None = Field(None, description="Plan from this date (default: the end of the records).")
    horizon: int = Field(12, ge=1, le=limits.HORIZON, description="Periods to forecast.")
    draws: int = Field(100, ge=2, le=limits.DRAWS, description="Simulated futures.")
    seed: Seed = 0
    lifetime: Lifetimes = ()


Money = Annotated[float, Field(ge=0, le=1e12)]


class Prices(Settings):
    """In any one currency. The defaults are examples, not anyone's real prices."""

    part_price: Money = Field(2_000, description="One replacement, part and fitting.")
    failure_price: Money = Field(3_000, description="One failure: lost work and diagnosis.")
    downtime_price: Money = Field(1_500, description="One period for which a failed unit is left in place.")
    visit_price: Money = Field(400, description="Opening one neighborhood in a period.")
    interest_rate: float = Field(
        0.05, ge=0, le=1, description="Yearly rate at which costs are discounted: 0.05 is 5%."
    )

    @property
    def are_examples(self) -> bool:
        return self.replace(interest_rate=0) == Prices(interest_rate=0)


class Scenario(Settings):
    """Everything that determines a plan for one dataset."""

    model: Literal["baseline", "paper", "operations", "observed"] = Field(
        "operations",
        description="The model to fit, unless a saved run is given. observed uses plain removal rates.",
    )
    run: str | None = Field(None, max_length=64, description="The id of a saved estimation to plan with.")
    levers: Levers = Levers()
    outlook: Outlook = Outlook()
    prices: Prices = Prices()

    @classmethod
    def from_flat(cls, values: Mapping[str, Any]) -> "Scenario":
        """From the parts' own field names, as flags, links and keywords give them."""
        rest, parts = dict(values), {}
        for part, kind in (("levers", Levers), ("outlook", Outlook), ("prices", Prices)):
            parts[part] = kind(**{name: rest.pop(name) for name in kind.model_fields if name in rest})
        return cls(**{**parts, **rest})

    def flat(self) -> dict[str, Any]:
        """What differs from the defaults, in the form that `from_flat` takes."""
        own = self.model_dump(mode="json", exclude_defaults=True, exclude={"levers"})
        return {**own.pop("outlook", {}), **own.pop("prices", {}), **own, **self.levers.changes()}
