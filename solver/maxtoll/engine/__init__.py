"""The graph that the algorithms work on, and shortest paths in it."""
