"""Paths on the extended graph, and the flows on them."""
