"""The names that people give to columns and keys."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from maxtoll.errors import InputError
from maxtoll.text import shown

# Each role's names, the most telling first.
Roles = Mapping[str, tuple[str, ...]]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _ends_named(words: str) -> list[str]:
    """Such as o_zone_id, dest_taz and origin_node."""
    kinds = _names("zone zoneid taz tazid node nodeid id")
    return [
        word + kind
        for kind in kinds
        for word in _names(words)
        if word not in ("from", "to") or kind in kinds[:4]
    ]


_FROM = _names("from fromnode initnode tailnode sourcenode fromnodeid fromid tail src anode source start")
_TO = _names("to tonode termnode headnode targetnode tonodeid toid head dst bnode target end")
_ORIGIN = _names("origin orig o " + " ".join(_ends_named("origin orig o from")))
_DESTINATION = _names("destination dest d " + " ".join(_ends_named("destination dest d to")))

ARC: Roles = {
    "from": (*_FROM, "origin", "orig", "u"),
    "to": (*_TO, "destination", "dest", "v"),
    "cost": _names("cost freeflowtime fftt ftime weight traveltime time minutes length distance"),
    "toll": _names("toll tolled istoll istolled tollarc istollarc tollable hastoll priced"),
    "max_toll": _names("maxtoll tollcap tollmax maximumtoll maxprice pricecap"),
    "min_toll": _names("mintoll tollfloor tollmin minimumtoll minprice"),
    "toll_group": ("tollgroup",),
    "toll_weight": ("tollweight",),
}
# Near misses of these names are common in modellers' tables, so they are no evidence of a misspelling.
TRAFFIC: Roles = {
    "max_traffic": ("maxtraffic",),
    "capacity": _names("vdfcap1 capacity linkcapacity"),
    "bpr_alpha": _names("bpralpha vdfalpha1 vdfalpha alpha b"),
    "bpr_beta": _names("bprbeta vdfbeta1 vdfbeta beta power"),
}
DEMAND: Roles = {
    "origin": (*_ORIGIN, *_FROM),
    "destination": (*_DESTINATION, *_TO),
    "demand": _names("demand trips flow volume travellers travelers count vehicles odflow total value"),
    "value_of_time": _names("valueoftime vot"),
}
NODE: Roles = {
    "node": _names("node nodeid id osmid name"),
    "x": _names("x xcoord lon lng long longitude"),
    "y": _names("y ycoord lat latitude"),
}
TOLL: Roles = {
    "arc": _names("arc arcid"),
    "link_id": ("linkid",),
    "from": _FROM,
    "to": _TO,
    "toll": ("toll", "price"),
}
LINK: Roles = {
    "link_id": _names("linkid edgeid id osmid"),
    "road": _names("road roadname streetname street name"),
    "geometry": _names("geometry wkt geom"),
}
USES = _names("alloweduses modes")
LENGTHS = _names("length distance lengthm lengthkm lengthmi lengthft distancem distancekm lengthmiles")
SPEEDS = _names("freespeed speedkph speedkmh speedmph freeflowspeed speed speedlimit")
ZONE_IDS = _names("zoneid taz tazid")
OF_NODES: Roles = {"zone": ZONE_IDS, "kind": _names("nodetype iscentroid"), "geometry": LINK["geometry"]}
ZONE_LOOKUPS = (*ZONE_IDS, *_names("zone zones zonenumber no"))
# Keys that say nothing about pricing, whatever else an object holds or lacks.
LABELS = frozenset(
    _names("id index key name label arc comment comments note notes description linkid road geometry")
)


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A name without case, spaces, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", name).casefold())


def assign(names: Sequence[str], roles: Roles) -> dict[str, int]:
    """The position of each role that some name plays."""
    simple, found = [simplified(name) for name in names], {}
    for role, aliases in roles.items():
        alias = next((alias for alias in aliases if alias in simple), None)
        if alias is None:
            continue
        if simple.count(alias) > 1:
            twins = [shown(name) for name, each in zip(names, simple, strict=True) if each == alias]
            raise InputError(f"{' and '.join(twins)} both give {role}; rename or remove one")
        found[role] = simple.index(alias)
    return found


def first_of(names: Sequence[str], aliases: Iterable[str]) -> int | None:
    """The position of the first of these that a column is called."""
    simple = [simplified(name) for name in names]
    return next((simple.index(alias) for alias in aliases if alias in simple), None)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and simplified(cell[:40]) in _TOTALS


_TOTALS = frozenset(_names("total totals grandtotal rowtotal columntotal sum all summe gesamt"))


def resembles(name: str, aliases: Iterable[str]) -> bool:
    return bool(get_close_matches(simplified(name)[:40], aliases, 1, 0.74))


def refuse_misspellings(names: Sequence[str], roles: Roles, found: Mapping[str, int]) -> None:
    """Refuse a spare name that looks like a role which nothing plays, lest a default stand in."""
    for position, name in enumerate(names):
        if position in found.values() or simplified(name) in LABELS:
            continue
        for role, aliases in roles.items():
            # `weight` and `group` are close to two roles, but are names in their own right.
            alike = resembles(name, aliases[:1]) and simplified(name) not in ("weight", "group")
            if role not in found and alike:
                raise InputError(f"{shown(name)} is not known; did you mean '{role}'?")


def position_of(name: str, names: Sequence[str], named_by: str) -> int:
    """The column that an option names: as written, or simplified, or by another word for the same."""
    written, simple = [each.strip().casefold() for each in names], [simplified(each) for each in names]
    one_way = simplified(re.sub(r"(?i)^ab_|_ab$", "", name))  # A pair of _ab and _ba columns has become one.
    synonyms = (simplified(name), *_SAME.get(simplified(name), ()), one_way)
    for known, wanted in ((written, name.strip().casefold()), *((simple, each) for each in synonyms)):
        if known.count(wanted) == 1:
            return known.index(wanted)
        if wanted in known:
            break
    raise InputError(f"{named_by} names {shown(name)}, but the columns are {listed(names)}")


_SAME = {"linktype": ("type",), "type": ("linktype",), "speed": ("speedlimit",), "nodeid": ("node", "id")}


def listed(names: Iterable[str]) -> str:
    kept = [shown(name) for name in names if name]
    return ", ".join(kept[:15]) + (", ..." if len(kept) > 15 else "") or "none"
