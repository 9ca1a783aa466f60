"""The names that people give to columns and keys."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.options import ReadOptions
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
_FROM += _names("fromnodeno fnode inode startnode nodea nodefrom")
_TO = _names("to tonode termnode headnode targetnode tonodeid toid head dst bnode target end")
_TO += _names("tonodeno tnode jnode endnode nodeb nodeto")
# These name the ends of a link only where both stand: Cube's, and Emme's.
END_PAIRS = (("a", "b"), ("i", "j"))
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
    "origin": (*_ORIGIN, *_FROM, "row"),
    "destination": (*_DESTINATION, *_TO, "column", "col"),
    "demand": _names(
        "demand trips flow volume travellers travelers count vehicles odflow total value matrix"
    ),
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

# A shapefile cuts the names of columns to this many letters.
CUT_LENGTH = 10
_LONG_NAMES = {
    name[:CUT_LENGTH]: name
    for name in _names(
        "from_node_id source_node target_node allowed_uses facility_type free_flow_time travel_time "
        "speed_limit toll_weight max_traffic geometry_id is_centroid destination value_of_time link_capacity"
    )
}
_WAY_FIRST = re.compile(r"(?P<way>ab|ba)[_ ]?(?P<name>.+)", re.IGNORECASE)
_WAY_LAST = re.compile(r"(?P<name>.+?)[_ ]?(?P<way>ab|ba)", re.IGNORECASE)
_WAY_CUT = re.compile(r"(?P<name>.{8})_(?P<way>a|b)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A name without case, spaces, punctuation, or a unit in brackets. One that was cut is made whole."""
    name = _LONG_NAMES.get(name.lower(), name)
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


def ends_among(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """The positions of `from` and `to`, as far as the options or the usual names give them."""
    given = {"from": options.from_column, "to": options.to_column}
    found = {role: position_of(name, names, option(f"{role}_column")) for role, name in given.items() if name}
    found |= assign(names, {role: ARC[role] for role in given if role not in found})
    for start, end in END_PAIRS:
        if not found and len(pair := assign(names, {"from": (start,), "to": (end,)})) == 2:
            return pair
    return found


def one_way_pairs(names: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Columns such as `ABTime` and `BATime`, or `time_ab` and `time_ba`, by the name that they share."""
    sides: dict[str, dict[str, int]] = {}
    for position, name in enumerate(names):
        for found in filter(None, (each.fullmatch(name) for each in (_WAY_FIRST, _WAY_LAST, _WAY_CUT))):
            sides.setdefault(found["name"], {})[found["way"][0].lower()] = position
    return {name: (each["a"], each["b"]) for name, each in sides.items() if len(each) == 2}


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
    one_way = simplified(re.sub(r"(?i)^ab|ab$", "", name))  # A pair of AB and BA columns has become one.
    synonyms = (simplified(name), *_SAME.get(simplified(name), ()), one_way, simplified(name[:CUT_LENGTH]))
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
