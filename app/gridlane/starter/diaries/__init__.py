"""Vehicles' days from the travel data that planners hold, or from a small model."""
