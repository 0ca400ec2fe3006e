"""Cells of text to names, times, numbers and yes or no."""
