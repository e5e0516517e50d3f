"""OpenDSS, kept in a process of its own. It imports little, so that this process starts quickly."""
