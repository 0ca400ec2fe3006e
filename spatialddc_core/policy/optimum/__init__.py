"""The cheapest coordinated plan, a bound on how near the best it is, and its rivals."""
