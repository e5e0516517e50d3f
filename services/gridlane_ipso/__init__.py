"""The grid operator (IPSO): dispatch, electricity prices and reserves."""
