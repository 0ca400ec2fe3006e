"""Records to a location-by-period panel with neighbor variables."""
