"""From a fit to a decision: service profiles, regimes, plans, advice and quick tests."""
