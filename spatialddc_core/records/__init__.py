"""Files to `Records`: a facility's stays, failures and layout."""
