"""Results on disk: their folders, JSON files and tables."""
