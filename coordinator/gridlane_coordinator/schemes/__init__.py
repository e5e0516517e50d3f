"""One module per way of finding prices."""
