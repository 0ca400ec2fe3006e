"""Simulate a fitted model over its own window."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.model.bellman import Array
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.model.states import Beliefs
from spatialddc_core.simulation.behavior import model_behavior
from spatialddc_core.simulation.fleet import Fleet, fleet_at
from spatialddc_core.simulation.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Replay:
    """Starts from the locations and states of the window's first period, on fixed random numbers."""

    model: FacilityModel
    draws: int
    seed: int
    fleet: Fleet
    beliefs: Beliefs

    @classmethod
    def of(cls, model: FacilityModel, draws: int, seed: int) -> Self:
        return cls(model, draws, seed, fleet_at(model.panel, model.panel.first), model.beliefs())

    def resampled(self, weights: Array, seed: int) -> Self:
        """Each cluster so many times, on other random numbers."""
        panel = self.model.panel
        fleet = self.fleet
        # Neighborhoods that cross clusters would be torn apart by a resample, so they keep the real fleet.
        if panel.neighborhood in panel.records.layout.levels:
            copies = weights[self._cluster].astype(np.int64)
            fleet = fleet.repeated(copies) if copies.any() else fleet
        return replace(self, seed=seed, fleet=fleet, beliefs=self.model.beliefs(weights))

    def counts(self, at: Likelihood) -> NDArray[np.int64]:
        """Totals by (draw, period, zone, Count) at the likelihood's parameters."""
        panel = self.model.panel
        simulator = self._simulator
        periods = panel.last - panel.first + 1
        behavior = model_behavior(self.model, at.theta, self.beliefs, at.stages[:periods], simulator.width)
        return simulator.counts(behavior, periods, self.draws, self.seed)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.fleet, self.model.space)

    @cached_property
    def _cluster(self) -> NDArray[np.int64]:
        panel = self.model.panel
        return panel.cluster[panel.rows["period"] == panel.first]
