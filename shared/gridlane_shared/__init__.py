"""What the operators and the coordinator have in common: messages, errors and plumbing."""

__version__ = "0.1.0"
