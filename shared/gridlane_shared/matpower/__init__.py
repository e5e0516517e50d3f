"""The data that a MATLAB file assigns, found without running it.

Only literals, arithmetic, indexing and ``if`` are understood. Nothing here can loop or touch a file.
"""
