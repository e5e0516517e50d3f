"""Reserves (27) to (37) as a two-stage robust linear program, and the bounds on violations that size them."""
