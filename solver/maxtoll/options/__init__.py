"""Every option, declared once. The flags, the HTTP fields and the dashboard's form are made from these.

This package imports nothing heavy, since `maxtoll --help` loads it.
"""

from maxtoll.options.batching import BatchKeywords, BatchOptions
from maxtoll.options.declaration import Option, options_of
from maxtoll.options.reading import ReadKeywords, ReadOptions
from maxtoll.options.solving import Method, Options, SolveKeywords

__all__ = [
    "GROUPS",
    "BatchKeywords",
    "BatchOptions",
    "Method",
    "Option",
    "Options",
    "ReadKeywords",
    "ReadOptions",
    "SolveKeywords",
    "SubmitKeywords",
    "options_of",
]

GROUPS = (ReadOptions, Options, BatchOptions)


class SubmitKeywords(ReadKeywords, SolveKeywords, BatchKeywords, total=False):
    method: Method
