"""The released path of `maxtoll_api.service`, kept for the programs that import it.

Imports run the other way, so the name is looked up only when such a program asks for it.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("maxtoll_api.service"), name)
