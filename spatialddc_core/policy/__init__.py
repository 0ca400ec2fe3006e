"""Forecasts, and what another replacement policy would do and cost."""
