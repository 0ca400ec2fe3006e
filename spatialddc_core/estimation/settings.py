"""The settings of one estimation, shared by the form, the command line and saved runs."""

from typing import Literal, Self

from pydantic import Field, model_validator

from spatialddc_core import limits
from spatialddc_core.model.facility_model import ModelSettings


class EstimationSettings(ModelSettings):
    method: Literal["mle", "hybrid"] = Field(
        "hybrid", description="mle maximizes the likelihood; hybrid also matches simulated moments."
    )
    weighting: Literal["paper", "efficient"] = Field(
        "paper", description="paper weighs the moments alike; efficient weighs them by their precision."
    )
    moment_weight: float = Field(5.0, ge=0, le=1e9, description="Each moment's weight under paper weighting.")
    with_m2: bool = Field(False, description="Also match M2 period by period (needs a decommissioning date).")
    draws: int = Field(50, ge=1, le=limits.DRAWS, description="Panels simulated at each evaluation.")
    seed: int = Field(0, ge=0, le=limits.SEED, description="One seed gives one result.")
    se: Literal["hessian", "cluster", "bootstrap"] = Field(
        "cluster", description="hessian treats rows as independent; the others allow for shared shocks."
    )
    replications: int | None = Field(
        None,
        ge=10,
        le=limits.REPLICATIONS,
        description="Bootstrap resamples (default: 999 for mle, 50 for hybrid).",
    )
    max_evaluations: int = Field(
        5_000, ge=1, le=100_000, description="The hybrid search stops, unconverged, after this many."
    )

    @model_validator(mode="after")
    def _moments_fit_the_model(self) -> Self:
        if self.with_m2 and (self.decommission is None or self.method != "hybrid"):
            raise ValueError("M2 is a moment only for the hybrid method with a decommissioning date.")
        if self.zone_gammas and self.model == "baseline":
            raise ValueError("The baseline model has no coordination to split by zone. Choose another model.")
        return self

    @property
    def resamples(self) -> int:
        return self.replications or (999 if self.method == "mle" else 50)
