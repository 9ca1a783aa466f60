"""Families of instances. The same arguments always give the same instance, tagged with them."""

from maxtoll.generators.networks import delaunay, grid, voronoi
from maxtoll.generators.paper import tight, worked_example
from maxtoll.generators.recursive import recursive
from maxtoll.generators.sat import assignment, random_sat, sat

__all__ = [
    "assignment",
    "delaunay",
    "grid",
    "random_sat",
    "recursive",
    "sat",
    "tight",
    "voronoi",
    "worked_example",
]
