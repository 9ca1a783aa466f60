"""Shortest paths, and the assignment of travellers to them."""
