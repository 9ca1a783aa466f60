"""The released path of `maxtoll.jobs.backend`, kept for the programs that import it."""

from maxtoll.jobs.backend import *  # noqa: F403
