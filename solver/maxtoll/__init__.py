"""Stackelberg network pricing: set tolls on some arcs so that travellers pay the most.

The names in `__all__` are public and keep working in later releases. The modules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from maxtoll.errors import CheckError, InputError, InputWarning, MaxtollError, NotFoundError, ServiceError
from maxtoll.version import __version__

if TYPE_CHECKING:
    from maxtoll import generators
    from maxtoll.formats.frames import from_frames
    from maxtoll.formats.graphs import from_networkx, to_networkx
    from maxtoll.formats.reading import read, read_all
    from maxtoll.formats.writing import write
    from maxtoll.model.arc import Arc
    from maxtoll.model.guarantee import alpha
    from maxtoll.model.instance import Commodity, Instance
    from maxtoll.model.network import Network
    from maxtoll.pipeline.solving import solve
    from maxtoll.pricing.evaluation import evaluate
    from maxtoll.pricing.traffic import traffic
    from maxtoll.results import Evaluation, Result

__all__ = [
    "Arc",
    "CheckError",
    "Commodity",
    "Evaluation",
    "InputError",
    "InputWarning",
    "Instance",
    "MaxtollError",
    "Network",
    "NotFoundError",
    "Result",
    "ServiceError",
    "__version__",
    "alpha",
    "evaluate",
    "from_frames",
    "from_networkx",
    "generators",
    "read",
    "read_all",
    "solve",
    "to_networkx",
    "traffic",
    "write",
]

# Loaded on first use, so that commands which solve nothing do not wait for Numba.
_HOMES = {
    "model.guarantee": ["alpha"],
    "pricing.evaluation": ["evaluate"],
    "pricing.traffic": ["traffic"],
    "formats.frames": ["from_frames"],
    "formats.graphs": ["from_networkx", "to_networkx"],
    "formats.reading": ["read", "read_all"],
    "formats.writing": ["write"],
    "model.instance": ["Commodity", "Instance"],
    "model.arc": ["Arc"],
    "model.network": ["Network"],
    "results": ["Evaluation", "Result"],
    "pipeline.solving": ["solve"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "generators":
            return import_module("maxtoll.generators")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"maxtoll.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'maxtoll' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
