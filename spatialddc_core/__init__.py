"""Spatial dynamic discrete choice models of equipment replacement. docs/cli-and-api.md has examples."""

from spatialddc_core import environment

environment.choose_kernel_cache()
