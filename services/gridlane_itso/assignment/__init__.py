"""Traffic assignment, from the bottom up: `network`, `paths`, `search`, one `period`, and the `horizon`."""
