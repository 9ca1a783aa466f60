"""The one problem that every method sees: which tolls are allowed, and exactly what they earn."""
