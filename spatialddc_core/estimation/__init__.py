"""Fit a model to a panel, say how sure the fit is, and test it."""
