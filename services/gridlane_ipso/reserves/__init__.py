"""Reserves (27) to (37), and the bounds on violations that size them."""
