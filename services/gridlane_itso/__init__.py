"""The road operator (ITSO): routes, charging plans, tolls and fees."""
