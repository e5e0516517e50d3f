"""The search for each pair's cheapest path on the extended graph: problem (7), for all trips at once."""
