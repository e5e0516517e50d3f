"""Operators over HTTP: connections, retries, and the journal of every call."""
