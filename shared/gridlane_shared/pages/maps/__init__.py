"""Networks in the plane: still maps for reports, and the map that a reader can explore."""
