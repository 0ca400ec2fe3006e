"""Functions that turn results into plotly figures."""
