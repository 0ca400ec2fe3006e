"""The levers of a scenario. One declared here is in the form, the flags, the keywords, the link and the sentence."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue

from spatialddc_core.errors import InputError
from spatialddc_core.settings import Listed, Settings, mark_of, setting
from spatialddc_core.wording import counted

Multiplier = Annotated[float, Field(ge=0, le=100)]
Years = Annotated[float, Field(ge=0, le=1_000)]
COORDINATION = "Coordination"
INCENTIVES = "Incentives and cooling"
RULES = "Rules"


class Slider(NamedTuple):
    low: float
    high: float
    step: float


@dataclass(frozen=True)
class Lever:
    """`phrase` names the lever once it is moved: a format of its `value`, or a function of all levers in one zone.

    A `slider` of "ages" spans the fleet's own. `needs_agent` marks one that acts through the choice model alone.
    """

    phrase: str | Callable[[Mapping[str, Any]], str] | None = None
    slider: Slider | Literal["ages"] | None = None
    needs_agent: bool = False


_TO_DOUBLE = Slider(0, 2, 0.05)
_TO_TRIPLE = Slider(0, 3, 0.05)


class Levers(Settings):
    """The defaults are the status quo. Multipliers scale what was estimated.

    A `Listed` lever takes one value for the whole facility, or one for each zone.
    """

    coordination: Listed[Multiplier] = setting(
        (1.0,),
        "Coordination",
        "Multiplies both kinds of coordination.",
        Lever("coordination ×{value:g}", needs_agent=True),
        group=None,
    )
    sequential: Listed[Multiplier] = setting(
        (1.0,),
        "Sequential coordination",
        "Multiplies the pull of a neighbor's replacement last period (gamma_lag).",
        Lever("sequential coordination ×{value:g}", _TO_TRIPLE, needs_agent=True),
        group=COORDINATION,
    )
    batching: Listed[Multiplier] = setting(
        (1.0,),
        "Failure batching",
        "Multiplies the pull of each failed neighbor (gamma_fail).",
        Lever("failure batching ×{value:g}", _TO_TRIPLE, needs_agent=True),
        group=COORDINATION,
    )
    replacement_cost: Listed[Multiplier] = setting(
        (1.0,),
        "Replacement cost",
        "Multiplies how costly a replacement feels to whoever decides.",
        Lever("felt replacement cost ×{value:g}", _TO_DOUBLE, needs_agent=True),
        group=INCENTIVES,
    )
    failure_penalty: Listed[Multiplier] = setting(
        (1.0,),
        "Failure penalty",
        "Multiplies how costly keeping a failed unit feels.",
        Lever("failure penalty ×{value:g}", _TO_TRIPLE, needs_agent=True),
        group=INCENTIVES,
    )
    hazard: Listed[Multiplier] = setting(
        (1.0,),
        "Failure rate (cooling)",
        "Multiplies the failure rate, as cooling would.",
        Lever("failure rate ×{value:g}", _TO_DOUBLE),
        group=INCENTIVES,
    )
    beta: float | None = setting(
        None,
        "Discount factor",
        "The discount factor of whoever decides (default: as estimated).",
        Lever("discount factor {value:g}", needs_agent=True),
        group=INCENTIVES,
        ge=0,
        le=0.9999,
    )
    replace_failed: Listed[bool] = setting(
        (False,),
        "Replace failed units at once",
        "Always replace a failed unit at once.",
        Lever("replace failed units at once"),
        group=RULES,
        rank=1,
    )
    discretionary: Listed[bool] = setting(
        (True,),
        "Discretionary replacements",
        "Allow replacing a working unit that no rule calls for.",
        Lever("no discretionary replacements"),
        group=RULES,
        rank=1,
    )
    age_limit: Listed[Years] = setting(
        (0.0,),
        "Age limit",
        "Replace units at this age in years (0: no limit).",
        Lever("{value:g}-year age limit", "ages"),
        group=RULES,
    )
    crew_age: Listed[Years] = setting(
        (0.0,),
        "While a crew is there",
        "When a crew opens a neighborhood, also replace units older than this many years (0: off).",
        Lever("units over {value:g} years swapped while a crew is there", "ages"),
        group=RULES,
    )
    warning_neighbors: Listed[Annotated[int, Field(ge=0, le=10_000)]] = setting(
        (0,),
        "Early warning",
        "Early warning: act when this many neighbors have failed (0: off).",
        Lever(
            lambda at: f"early warning at {counted(at['value'], 'failure')} from age {at['warning_age']:g}",
            Slider(0, 8, 1),
        ),
        group=RULES,
    )
    warning_age: Listed[Years] = setting(
        (0.0,),
        "Early warning: from age",
        "An early warning replaces the working units of at least this age in years.",
        # It does nothing alone, and the early warning's phrase states it.
        Lever("", "ages"),
        group=RULES,
    )
    window: Listed[Annotated[int, Field(ge=1, le=24)]] = setting(
        (1,),
        "Maintenance window",
        "Replace working units only every so many periods, starting with the first.",
        Lever("a window every {value} periods", Slider(1, 8, 1)),
        group=RULES,
    )
    cap: Listed[Annotated[int, Field(ge=0, le=10**9)]] | None = setting(
        None,
        "Cap on replacements",
        "Most replacements in a period, in the facility or in each zone (default: no cap).",
        Lever(
            lambda at: f"at most {', '.join(map(str, at['cap']))} a period{' by zone' * (len(at['cap']) > 1)}"
        ),
        group=RULES,
        rank=1,
    )
    decommission: date | None = setting(
        None,
        "Decommissioning date",
        "Plan for the facility to close on this date.",
        Lever("closing on {value}"),
        group=RULES,
        rank=1,
    )

    @classmethod
    def lever(cls, name: str) -> Lever:
        return mark_of(cls.model_fields[name], Lever)

    def by_zone(self, name: str, zones: int) -> NDArray:
        values = getattr(self, name)
        if len(values) not in (1, zones):
            raise InputError(
                f"{name}: give one value, or one for each of the {zones} zones (got {len(values)})."
            )
        return np.broadcast_to(values, zones)

    def changes(self) -> dict[str, JsonValue]:
        """The levers that differ from the status quo."""

        def is_usual(name: str) -> bool:
            value = getattr(self, name)
            usual = type(self).model_fields[name].default
            return value == usual or (isinstance(value, tuple) and tuple(set(value)) == usual)

        return {name: value for name, value in self.to_dict().items() if not is_usual(name)}

    def moved(self) -> Self:
        """The same policy, given by its changes alone."""
        return self.parse(self.changes())
