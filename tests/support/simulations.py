"""Counting simulations where they happen, whatever an estimator reports."""

from unittest import mock

from spatialddc_core.simulation.simulator import Simulator


def counted_simulations():
    """A context whose value has a `call_count`."""
    return mock.patch.object(Simulator, "counts", autospec=True, side_effect=Simulator.counts)
