"""The one forward simulator behind moments, backtests, policies and synthetic facilities."""
