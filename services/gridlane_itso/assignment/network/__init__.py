"""The extended graph, and what each of its resources costs."""
