"""What the road operator offers: its sessions, its HTTP service, one assignment and one driver's plan."""
