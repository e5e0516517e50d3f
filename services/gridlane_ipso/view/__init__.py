"""The grid operator's own view of its results."""
