"""Traffic assignment: the extended graph, its paths and costs, and the equilibrium on them."""
