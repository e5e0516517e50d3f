"""The distribution operator (DSO): feeders that sell at their points and buy at their supply points."""
