"""Column generation's pricing step: each pair's resource-constrained shortest path (7)."""
