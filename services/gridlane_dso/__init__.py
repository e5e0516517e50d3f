"""The distribution operator (DSO): feeders, their exact AC flow, and a price at each of their points."""
