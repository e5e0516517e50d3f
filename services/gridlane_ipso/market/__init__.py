"""The DC optimal power flow as a convex quadratic program: how it is written, solved and checked."""
