"""The released path of `maxtoll.jobs.records`, kept for the programs that import it."""

from maxtoll.jobs.records import *  # noqa: F403
from maxtoll.options import BatchOptions

Plan = BatchOptions
