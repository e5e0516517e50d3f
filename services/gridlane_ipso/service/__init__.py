"""What the grid operator offers: its sessions and its HTTP service."""
