"""Where a job's instance came from, and how its files were read."""

from msgspec import Struct

from maxtoll.messages import Note
from maxtoll.options.reading import CostUnit
from maxtoll.options.solving import Unlisted


class Provenance(Struct, frozen=True, omit_defaults=True):
    """The rules are in words. `start` names the file of today's tolls, and `unlisted` applies to that.

    A job has none if its instance is in maxtoll's own format and nothing was in doubt.
    """

    file: str = ""
    format: str = ""
    cost: str = ""
    cost_unit: CostUnit | None = None
    trips: str = ""
    toll_rule: str = ""
    zone_rule: str = ""
    start: str = ""
    unlisted: Unlisted | None = None
    per_commodity: bool = False
    warnings: tuple[Note, ...] = ()
