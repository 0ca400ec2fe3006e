"""What will fail: the failure model's forecasts, combined and given bands by the fleet's own past."""
