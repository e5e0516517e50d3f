"""One period's equilibrium: column generation's master problem and its pricing step."""
