"""Branch and cut for shared tolls, on the lists of the trips' undominated routes."""
