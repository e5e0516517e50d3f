"""The road operator's own view of its results."""
