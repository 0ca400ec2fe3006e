"""A fitted model, still able to simulate, and the result that it reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatialddc_core.estimation import comparison, effects, identification, published, validation
from spatialddc_core.estimation.covariance import Covariance
from spatialddc_core.estimation.results import ClusteredSample, EstimateResult, Matched, Resampled
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class Estimation:
    model: FacilityModel
    settings: EstimationSettings
    at: Likelihood
    covariance: Covariance
    converged: bool
    evaluations: int
    seconds: float
    notes: tuple[str, ...]
    matched: Matched | None
    bootstrap: Resampled | None

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(self.model.names, self.at.theta.tolist(), strict=True))

    @property
    def se(self) -> dict[str, float]:
        """NaN for a parameter that the data only bound."""
        errors = np.where(identification.bounded_only(self.model), np.nan, self.covariance.se)
        return dict(zip(self.model.names, errors.tolist(), strict=True))

    @property
    def loglik(self) -> float:
        return self.at.loglik

    def table(self) -> pd.DataFrame:
        """One row for each parameter: label, estimate, se, and the low and high ends of a 95% interval."""
        labels = {term.name: term.label for term in self.model.terms}
        table = pd.DataFrame({"label": labels, "estimate": self.params, "se": self.se})
        margin = self.covariance.critical * table["se"]
        return table.assign(low=table["estimate"] - margin, high=table["estimate"] + margin)

    def to_dict(self) -> dict[str, Any]:
        """The estimate with its diagnostics, as JSON values. The first call simulates both models."""
        return self.result.to_dict()

    @cached_property
    def result(self) -> EstimateResult:
        model = self.model
        panel = model.panel
        pair = comparison.fit_pair(model, self.at.theta)
        details = {"matched": self.matched, "bootstrap": self.bootstrap}
        return EstimateResult(
            params=self.params,
            se=self.se,
            loglik=self.loglik,
            converged=self.converged,
            evaluations=self.evaluations,
            seconds=self.seconds,
            notes=self.notes,
            table=self.table().rename_axis("name").reset_index().to_dict("records"),
            covariance=self.covariance.matrix.tolist(),
            **{name: detail for name, detail in details.items() if detail},
            effects=effects.coordination_effects(model, self.at, self.covariance),
            comparison=comparison.compare(pair),
            validation=validation.validate(pair.with_fit(model, self.at), self.settings),
            published=published.figures_for(panel.records),
            sample=ClusteredSample(
                **dict(panel.summary()), clusters=model.evidence.clusters, cluster=panel.cluster_level
            ),
            words=panel.records.profile.wording,
            credit=panel.records.profile.credit,
            rules=panel.rules.in_full(),
            settings=self.settings.in_full(),
            data_sha256=panel.records.sha256,
            version=__version__,
        )
