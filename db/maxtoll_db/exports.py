"""The released path of `maxtoll.jobs.exports`, kept for the programs that import it."""

from maxtoll.jobs.exports import *  # noqa: F403
