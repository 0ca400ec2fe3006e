"""What changes from one export to the next: the records, how past forecasts fared, and early warnings."""
