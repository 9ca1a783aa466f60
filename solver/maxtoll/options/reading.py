"""What a user can say about how files are to be read."""

import os
from decimal import Decimal
from typing import Annotated, Any, Literal, TypedDict

from msgspec import Struct

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.options.declaration import Help, require_valid

# A path, or a file that is open already, such as an upload. The reader turns the first into the second.
File = Any
Path = str | os.PathLike[str]
Amount = str | int | float | Decimal
LengthUnit = Literal["meter", "km", "foot", "mile"]
SpeedUnit = Literal["kph", "mph", "mps"]
CostUnit = Literal["second", "minute", "hour"]


class ReadOptions(Struct, frozen=True, kw_only=True):
    """The reader checks the values that take its own parsers, such as conditions and amounts."""

    demand: Annotated[
        File | None, Help("Trips: TNTP, a table of origin, destination and demand, or a matrix.", "FILE")
    ] = None
    origin: Annotated[str | int | None, Help("The origin of one traveller, in place of trips.", "NODE")] = (
        None
    )
    destination: Annotated[str | int | None, Help("That traveller's destination.", "NODE")] = None
    toll_where: Annotated[
        str | None,
        Help("Picks the toll arcs by a column, as in capacity>20000. For TNTP, toll>0.", "CONDITION"),
    ] = None
    toll_arcs: Annotated[
        File | None, Help("A list of the toll arcs: by arc, link_id, or from and to.", "FILE")
    ] = None
    cost_column: Annotated[
        str | None, Help("The column of the costs. For TNTP, free_flow_time.", "COLUMN")
    ] = None
    max_toll: Annotated[Amount | None, Help("A cap on every toll.", "AMOUNT")] = None
    infinite_cost: Annotated[Literal["closed", "free"] | None, Help("What a cost of inf means.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Help("The decimal mark, where it is in doubt.")] = (
        None
    )
    encoding: Annotated[str | None, Help("The text's encoding, if not Unicode or Windows-1252.", "NAME")] = (
        None
    )
    matrix: Annotated[str | None, Help("Which matrix, sheet or column of the trips to take.", "NAME")] = None
    mode: Annotated[str | None, Help("Keep the links that this mode may use. By default, car.", "NAME")] = (
        None
    )
    zones_where: Annotated[
        str | None, Help("Marks the centroids by a column of the nodes, as in node_id<1000.", "CONDITION")
    ] = None
    trips_by: Annotated[
        Literal["zone", "node"] | None, Help("What the trips name, where it is in doubt.")
    ] = None
    length_unit: Annotated[LengthUnit | None, Help("The unit of the lengths, for times from speeds.")] = None
    speed_unit: Annotated[SpeedUnit | None, Help("The unit of the speeds. mps is metres a second.")] = None
    min_toll: Annotated[Amount | None, Help("A floor under every toll.", "AMOUNT")] = None
    toll_group: Annotated[
        str | None, Help("Toll arcs alike in this column share one rate. Or all.", "COLUMN")
    ] = None
    toll_per: Annotated[
        str | None, Help("A toll is its rate times this column, or its length in km or mile.", "COLUMN")
    ] = None
    value_of_time: Annotated[
        Amount | None,
        Help("Money for an hour, as in 18/h, or for a unit of cost. Classes: 9/h:0.4,24/h:0.6.", "VALUE"),
    ] = None
    capacity_column: Annotated[
        str | None, Help("The column of the capacities, for the whole width of a road.", "COLUMN")
    ] = None
    capacity_factor: Annotated[
        Amount | None, Help("Multiply the capacities, as for the trips of several hours.", "X")
    ] = None
    max_load: Annotated[
        Amount | None, Help("Keep the traffic on each toll arc within X times its capacity.", "X")
    ] = None
    from_column: Annotated[str | None, Help("The column of the nodes where links start.", "COLUMN")] = None
    to_column: Annotated[str | None, Help("The column of the nodes where links end.", "COLUMN")] = None
    nodes: Annotated[File | None, Help("The table of nodes, with their positions and zones.", "FILE")] = None
    cost_unit: Annotated[CostUnit | None, Help("The unit of time that the costs are in.")] = None

    def __post_init__(self) -> None:
        require_valid(self)
        if (self.origin is None) != (self.destination is None):
            raise InputError(f"{option('origin')} and {option('destination')} go together; give both")
        for first, second in (("demand", "origin"), ("toll_where", "toll_arcs")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise InputError(f"{option(first)} and {option(second)} rule each other out; give one")

    @property
    def reshapes_arcs(self) -> bool:
        """Whether an option picks among an arc's columns, so that they must be read as a table."""
        named = self.toll_where, self.toll_arcs, self.cost_column, self.toll_group, self.toll_per
        ends = self.from_column, self.to_column, self.nodes
        return (
            any(named)
            or any(ends)
            or bool(self.capacity_column or self.infinite_cost or self.zones_where or self.mode)
        )


class FrameKeywords(TypedDict, total=False):
    """ReadKeywords without `nodes`, which `from_frames` takes as a frame."""

    demand: Path | None
    origin: str | int | None
    destination: str | int | None
    toll_where: str | None
    toll_arcs: Path | None
    cost_column: str | None
    max_toll: Amount | None
    infinite_cost: Literal["closed", "free"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    matrix: str | None
    mode: str | None
    zones_where: str | None
    trips_by: Literal["zone", "node"] | None
    length_unit: LengthUnit | None
    speed_unit: SpeedUnit | None
    min_toll: Amount | None
    toll_group: str | None
    toll_per: str | None
    value_of_time: Amount | None
    capacity_column: str | None
    capacity_factor: Amount | None
    max_load: Amount | None
    from_column: str | None
    to_column: str | None
    cost_unit: CostUnit | None


class ReadKeywords(FrameKeywords, total=False):
    """The options for type checkers and editors, which cannot derive them. A test keeps the two alike."""

    nodes: Path | None
