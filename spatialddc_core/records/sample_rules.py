"""The rules that turn records into an estimation sample."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from spatialddc_core import limits
from spatialddc_core.settings import Settings


class SampleRules(Settings):
    """A facility's profile holds its defaults; every analysis may override them."""

    first: int | None = Field(
        None, ge=0, le=limits.PERIODS, description="First period (default: the profile's, or 0)."
    )
    last: int | None = Field(
        None,
        ge=0,
        le=limits.PERIODS,
        description="Last period (default: the profile's, or the last complete one).",
    )
    neighborhood: str | None = Field(
        None,
        max_length=80,
        description="A level such as cage, a floor axis such as row, nearest:K or radius:R.",
    )
    drop_movers: bool = Field(True, description="Drop units seen at more than one location.")
    drop_mass_days: bool = Field(True, description="Drop locations emptied on a mass-replacement day.")
    mass_day_share: float = Field(
        0.05, gt=0, le=1, description="Share of locations emptied without a failure that makes a mass day."
    )
    extra_mass_days: tuple[date, ...] = Field(
        (), max_length=100, description="More days to treat as mass days."
    )
    age_step_years: float = Field(1.0, ge=0.01, le=25, description="Width of one age bin, in years.")
    max_age: int = Field(5, ge=1, le=49, description="The last age bin, which holds all older units.")

    @model_validator(mode="after")
    def _window_is_ordered(self) -> Self:
        if self.first is not None and self.last is not None and self.first > self.last:
            raise ValueError(f"The first period ({self.first}) is after the last ({self.last}).")
        return self
