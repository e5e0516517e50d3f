"""One module for each kind of device. Each writes itself into a `Draft`, and reads itself from a solution."""
