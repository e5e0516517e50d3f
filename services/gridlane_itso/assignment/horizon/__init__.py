"""All periods together: the objective, the solve, and what is read from its result."""
