"""The result of an estimation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatialddc_core.estimation import comparison, effects, identification, published, validation
from spatialddc_core.estimation.covariance import Covariance
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.reports import estimates_text
from spatialddc_core.store.files import as_stored
from spatialddc_core.version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Read `params`, `se`, `loglik`, `converged`, `evaluations`, `seconds` and `notes`, or print it.

    `table()` has the intervals, and `to_dict()` everything that a saved run holds.
    """

    model: FacilityModel
    settings: EstimationSettings
    at: Likelihood
    covariance: Covariance
    converged: bool
    evaluations: int
    seconds: float
    notes: tuple[str, ...]
    details: Mapping[str, Any]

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
        return as_stored(self._document)

    @cached_property
    def _document(self) -> dict[str, Any]:
        model, panel = self.model, self.model.panel
        pair, profile = comparison.fit_pair(model, self.at.theta), panel.records.profile
        return {
            "params": self.params,
            "se": self.se,
            "loglik": self.loglik,
            "converged": self.converged,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "notes": self.notes,
            "table": self.table().rename_axis("name").reset_index().to_dict("records"),
            "covariance": self.covariance.matrix.tolist(),
            **self.details,
            "effects": effects.coordination_effects(model, self.at, self.covariance),
            "comparison": comparison.compare(pair),
            "validation": validation.validate(pair.with_fit(model, self.at), self.settings),
            "published": published.figures_for(panel.records),
            "sample": {
                **panel.to_dict(),
                "clusters": model.evidence.clusters,
                "cluster": panel.cluster_level,
            },
            "words": {**profile.words.to_dict(), "period": profile.period_word},
            "credit": profile.credit,
            "rules": panel.rules.to_dict(),
            "settings": self.settings.to_dict(),
            "data_sha256": panel.records.sha256,
            "version": __version__,
        }

    def __repr__(self) -> str:
        return estimates_text.as_text(self.to_dict())
