"""What the generators share: checked parameters, and a name and tags made from them."""

from collections.abc import Iterable
from typing import Any

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.instance import Instance, Tag
from maxtoll.model.network import Network

MOST = limits.ARCS // 8


def require(name: str, value: float, low: float, high: float = MOST) -> None:
    if not low <= value <= high:
        raise InputError(f"{value} is not between {low:,} and {high:,}", option(name.replace("-", "_")))


def member(
    family: str, network: Network, commodities: Iterable[tuple[Any, ...]], name: str, /, **tags: Tag
) -> Instance:
    return Instance(network, commodities, name, {"family": family, **tags})
