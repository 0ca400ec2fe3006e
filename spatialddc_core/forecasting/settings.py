"""What a forecast is asked. Each field's title labels its control, and its description explains it and its flag."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from spatialddc_core import limits
from spatialddc_core.forecasting.lifetimes import split_lifetime
from spatialddc_core.settings import Settings


def _several(given: Any) -> Any:
    texts = [given] if isinstance(given, str) else given or ()
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ValueError('write a law as text, such as "weibull:3,5".')
    return tuple(part.strip() for text in texts for part in text.split(";") if part.strip())


def _laws(texts: tuple[str, ...]) -> tuple[str, ...]:
    for text in texts:
        split_lifetime(text)
    return texts


Lifetimes = Annotated[
    tuple[str, ...],
    Field(
        title="Lifetime law",
        max_length=limits.BATCHES + 1,
        description="In years, in place of a fit: weibull:SHAPE,SCALE, gompertz:A,B, lognormal:MEDIAN,SIGMA or "
        "exponential:MEAN. BATCH=LAW gives one batch its own; put ; between several.",
    ),
    BeforeValidator(_several),
    AfterValidator(_laws),
]
Seed = Annotated[int, Field(title="Seed", ge=0, le=limits.SEED, description="One seed gives one result.")]


class ForecastSettings(Settings):
    as_of: date | None = Field(
        None, title="As of", description="Use nothing after this date (default: the end of the records)."
    )
    horizon: int | None = Field(
        None,
        title="Periods ahead",
        ge=1,
        le=limits.HORIZON,
        description="Periods to forecast (default: a year's).",
    )
    routine: bool = Field(
        True,
        title="Routine replacements",
        description="Working units go on being replaced as they lately were.",
    )
    lifetime: Lifetimes = ()
    service_level: float = Field(
        0.95,
        title="Service level",
        ge=0.5,
        le=0.999,
        description="The chance of not running out: 0.95 is 95%.",
    )
    lead_time_days: float = Field(
        30, title="Lead time (days)", ge=0, le=3_660, description="Days from ordering a spare to having it."
    )
    stock: int = Field(
        0, title="Stock on hand", ge=0, le=10**9, description="Spares in store or already ordered."
    )
    draws: int = Field(
        500, title="Simulated futures", ge=2, le=limits.DRAWS, description="More give steadier bands."
    )
    seed: Seed = 0


def periods_in_a_year(period_days: float) -> int:
    return min(max(round(365.25 / period_days), 1), limits.HORIZON)
