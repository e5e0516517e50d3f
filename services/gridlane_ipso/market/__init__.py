"""The one problem that the grid operator solves: meet a load from offers, at least cost, within limits."""
