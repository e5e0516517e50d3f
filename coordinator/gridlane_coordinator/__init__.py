"""The coordinator: drives the rounds between two operators whose data it never sees."""
