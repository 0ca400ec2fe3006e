"""Simulate a fitted model over its own window."""

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.model.bellman import Array
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.simulation.behavior import model_behavior
from spatialddc_core.simulation.fleet import fleet_at
from spatialddc_core.simulation.simulator import Simulator


class Replay:
    """Starts from the locations and states of the window's first period, on fixed random numbers."""

    def __init__(self, model: FacilityModel, draws: int, seed: int, weights: Array | None = None) -> None:
        self.model = model
        self.draws = draws
        self.seed = seed
        panel = model.panel
        self.beliefs = model.beliefs(weights)
        fleet = fleet_at(panel, panel.first)
        # Neighborhoods that cross clusters would be torn apart by a resample, so they keep the real fleet.
        if weights is not None and panel.neighborhood in panel.records.layout.levels:
            copies = weights[panel.cluster[panel.rows["period"] == panel.first]].astype(np.int64)
            fleet = fleet.repeated(copies) if copies.any() else fleet
        self._simulator = Simulator(fleet, model.space)

    def counts(self, at: Likelihood) -> NDArray[np.int64]:
        """Totals by (draw, period, zone, Count) at the likelihood's parameters."""
        panel = self.model.panel
        simulator = self._simulator
        periods = panel.last - panel.first + 1
        behavior = model_behavior(self.model, at.theta, self.beliefs, at.stages[:periods], simulator.width)
        return simulator.counts(behavior, periods, self.draws, self.seed)
