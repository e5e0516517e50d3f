"""Checking a scenario and solving it: in this process, in child processes, or against two URLs."""
