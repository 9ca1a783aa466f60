"""GMNS: a folder in which the links, the nodes, the trips and the units each have a table of a set name."""

from maxtoll.formats.gmns_folder import ENDINGS, LINK_FILES
from maxtoll.formats.registry import Format

# The other tables of the specification, and the results that its common programs leave in the folder.
_OTHER_TABLES = (
    "lane*", "link_*", "location", "movement*", "segment*", "signal_*", "time_set*", "use_definition", "zone",
    "curb_seg", "poi", "agent*", "route_assignment", "od_*", "settings", "measurement", "*_performance",
)  # fmt: skip

FORMATS = [
    Format(
        name="GMNS",
        names=LINK_FILES,
        companions={
            "trips": ("demand.csv", "demand.omx", "demand.parquet"),
            "nodes": tuple(f"{stem}.{ending}" for stem in ("node", "nodes") for ending in ENDINGS),
            "settings": ("config.csv", "use_group.csv", "geometry.csv"),
        },
        bystanders=tuple(f"{name}.csv" for name in _OTHER_TABLES),
        published_as="link.csv",
    )
]
