"""Power flows. `base` says what the operator needs of one, and `radial` is that of a balanced feeder."""
