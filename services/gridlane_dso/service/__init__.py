"""The distribution operator as a service."""
