"""Results on disk: their folders and files."""
