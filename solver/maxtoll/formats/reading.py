"""Files to instances."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.dialects import dimacs, documents, tntp
from maxtoll.formats.dialects.native import native_draft
from maxtoll.formats.dialects.plain import plain_draft
from maxtoll.formats.files.recognition import (
    Content,
    arc_list,
    holds_arcs,
    holds_trips,
    located,
    recognised,
    trip_table,
)
from maxtoll.formats.files.sources import Source, members_of, sources_at, too_nested
from maxtoll.formats.files.text import joined, lines_of, one_document
from maxtoll.formats.read_options import ReadOptions
from maxtoll.formats.tabular.assembly import (
    Draft,
    arcs_from,
    commodities_from,
    coordinates_from,
    doubts_about,
)
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.model.instance import Commodity, Instance, as_commodity, as_tags, require_travellers
from maxtoll.model.network import Network, Point
from maxtoll.model.values import Node, as_text, shown

Path = str | os.PathLike[str]
_NOT_AN_INSTANCE = {
    "empty": "it is empty",
    "trips": "this is a trip table; give the network, and this file as --demand",
    "other": (
        "its format is not recognised; an arc table needs a header with the columns from, to, cost "
        "and toll, and the other formats are JSON, TNTP, GraphML and DIMACS"
    ),
}
# In a folder, a file with one of these endings that cannot be read is an error, not a bystander.
_INSTANCE_ENDINGS = (".json", ".jsonl", ".ndjson", "_net.tntp", ".graphml", ".gr", ".xlsx", ".zip")
_NETWORK_ENDINGS = ("_net.tntp", ".tntp", ".csv", ".tsv", ".txt", ".xlsx", ".gr", ".graphml", ".json")
# What goes with the network X or X_net: the files called X and one of these.
_TRIPS = ("_trips.tntp", "_demand.csv", "_trips.csv")
_TOLL_ARCS = (".tolls", "_tolls.csv", "_tolls.txt")
_TNTP_NODES, _TABLE_NODES, _DIMACS_NODES = ("_node.tntp", "_nodes.tntp"), ("_nodes.csv",), (".co",)
_COMPANIONS = (*_TRIPS, *_TOLL_ARCS, *_TNTP_NODES, *_TABLE_NODES, *_DIMACS_NODES)


class _NoInstanceError(InputError):
    """The file is of another kind, as opposed to a faulty instance."""


def read(path: Path, **options: Any) -> Instance:
    """The one instance in a file, in any of the formats.

    The keywords are the command line's reading options: `demand`, `origin`, `destination`,
    `toll_where`, `toll_arcs`, `cost_column`, `max_toll`, `infinite_cost`, `decimal` and `encoding`.
    """
    first, *others = islice(read_all(path, **options), 2)
    if others:
        raise InputError("it holds several instances; use maxtoll.read_all", os.fspath(path))
    return first


def read_all(*paths: Path, **options: Any) -> Iterator[Instance]:
    """Every instance in these files, folders and archives, one at a time. See `read`."""
    reader = Reader(ReadOptions.with_paths(**options))
    for item in reader.read([source for path in paths for source in sources_at(path)]):
        if isinstance(item, InputError):
            raise item
        yield item


class Reader:
    """Yields instances, and an error in the place of each one that is faulty.

    Afterwards, `passed_over` names the files in folders and archives that held no instance, and `doubts`
    holds remarks on the files that did.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.passed_over: list[str] = []
        self.doubts: list[str] = []

    def read(self, sources: Sequence[Source]) -> Iterator[Instance | InputError]:
        empty = True
        for source in sources:
            for item in self._file(source, 0, alone=len(sources) == 1):
                empty = False
                yield item
        if empty:
            yield InputError("no instance was found in the input")

    def _file(self, source: Source, depth: int, *, alone: bool = False) -> Iterator[Instance | InputError]:
        if (source.found or not alone) and is_companion(source):
            return
        try:
            with recognised(source, self.options) as content:
                if content.archive:
                    if depth == limits.ARCHIVE_DEPTH:
                        raise too_nested()
                    for member in members_of(content.archive, source.name):
                        yield from self._file(member, depth + 1)
                elif content.kind == "json":
                    yield from self._documents(source, content.lines)
                else:
                    yield self._instance(self._draft(source, content), source, _stem(source))
        except InputError as error:
            expected = source.filename.lower().endswith(_INSTANCE_ENDINGS)
            bystander = isinstance(error, _NoInstanceError) or "--encoding" in error.cause
            if not (source.found and bystander and not expected):
                yield error.at(source.label)
            else:
                self.passed_over.append(source.label)

    def _documents(self, source: Source, lines: Iterator[str]) -> Iterator[Instance | InputError]:
        stem = source.stem
        as_written = not self.options.reshapes_arcs and self.options.max_toll is None
        for line, value in documents.documents_in(lines, plain_draft if as_written else lambda text: None):
            if isinstance(value, InputError):
                yield (value if value.place else value.at(f"line {line}")).at(source.label)
                continue
            if type(value) is dict and "instances" in value:
                value = value["instances"]
            several = type(value) is list
            for position, document in enumerate(value if several else [value], 1):
                name = stem + (f"-{line}" if line else "") + (f"-{position}" if several else "")
                try:
                    yield self._instance(self._json_draft(document), source, name)
                except InputError as error:
                    error = error.at(f"instance {position}" if several else "")
                    yield error.at(f"line {line}" if line else "").at(source.label)

    def _json_draft(self, document: Any) -> Draft:
        if isinstance(document, Draft):
            return document
        if _is_node_link(document):
            from maxtoll.formats.dialects import graphs

            return graphs.graph_draft(graphs.node_link_graph(document), self.options, self._toll_arcs)
        return native_draft(document, self.options, self._toll_arcs)

    def _draft(self, source: Source, content: Content) -> Draft:
        options = self.options
        if content.kind == "tables":
            return self._tables(source, content.tables)
        if content.kind == "tntp":
            links, first_through = tntp.links_of(content.lines)
            builder = arcs_from(links, options, self._toll_arcs, tntp.DEFAULT_TOLL)
            zones = [node for node in builder.nodes() if isinstance(node, int) and 0 < node < first_through]
            points = self._points(source, _TNTP_NODES, tntp.nodes_of)
            return Draft(builder.build(zones, points))
        if content.kind == "dimacs":
            listed = _beside(source, _TOLL_ARCS)
            toll_arcs = self._toll_arcs or (arc_list(listed, options) if listed else None)
            builder = arcs_from(dimacs.arcs_of(content.lines), options, toll_arcs)
            return Draft(builder.build((), self._points(source, _DIMACS_NODES, dimacs.coordinates_of)))
        if content.kind == "xml":
            from maxtoll.formats.dialects import graphs

            text = joined(content.lines)
            if "<graphml" not in text[:10_000]:
                raise _NoInstanceError("this is XML, but not GraphML")
            return graphs.graph_draft(graphs.graphml_graph(text), options, self._toll_arcs)
        raise _NoInstanceError(_NOT_AN_INSTANCE[content.kind])

    def _tables(self, source: Source, tables: list[Table]) -> Draft:
        """A workbook may hold the trips and the nodes too, each on a sheet of its own."""
        options = self.options
        arcs = [table for table in tables if holds_arcs(table)]
        others = [table for table in tables if not holds_arcs(table)]
        trips = [table for table in others if holds_trips(table)]
        if not arcs:
            raise _NoInstanceError(_NOT_AN_INSTANCE["trips" if trips else "other"])
        if len(arcs) > 1 or len(trips) > 1:
            raise InputError("several sheets hold arcs, or trips; keep one of each, or hide the rest")
        points: dict[Node, Point] = {}
        for table in others:
            points.update(coordinates_from(table, options))
        if nodes := _beside(source, _TABLE_NODES):
            with located(nodes), recognised(nodes, options) as content:
                for table in content.tables:
                    points.update(coordinates_from(table, options))
        network = arcs_from(arcs[0], options, self._toll_arcs).build((), points)
        self.doubts += [f"{source.label}: {doubt}." for doubt in doubts_about(arcs[0], network, options)]
        return Draft(network, (lambda: commodities_from(trips[0], network, options)) if trips else None)

    def _points(
        self, source: Source, endings: Iterable[str], parse: Callable[[Iterator[str]], Table]
    ) -> dict[Node, Point]:
        nodes = _beside(source, endings)
        if nodes is None:
            return {}
        with located(nodes), nodes.open() as stream:
            table = parse(one_document(lines_of(stream, self.options.encoding)))
            return coordinates_from(table, self.options)

    def _instance(self, draft: Draft, source: Source, default_name: str) -> Instance:
        name = default_name if draft.name in (None, "") else draft.name
        if isinstance(name, list | dict):
            raise InputError(f"name is {shown(name)}, not text")
        return Instance._trusted(
            draft.network,
            require_travellers(self._commodities(draft, source)),
            as_text(str(name), "name"),
            as_tags(draft.tags),
        )

    def _commodities(self, draft: Draft, source: Source) -> list[Commodity]:
        """Those of the options, or else the file's own, or else those of a file beside it."""
        options = self.options
        if options.origin is not None:
            return [as_commodity(draft.network, options.origin, options.destination)]
        if options.demand:
            return self._trips(options.demand, self._demand, draft.network)
        if draft.commodities:
            return draft.commodities()
        beside = _beside(source, _TRIPS)
        if beside is None:
            raise InputError(
                "it has no commodities (trips); give a trip table as --demand FILE, "
                "or --origin and --destination"
            )
        return self._trips(beside, trip_table(beside, options), draft.network)

    def _trips(self, source: Source, table: Table, network: Network) -> list[Commodity]:
        with located(source):
            return commodities_from(table, network, self.options)

    @cached_property
    def _demand(self) -> Table:
        assert self.options.demand
        return trip_table(self.options.demand, self.options)

    @cached_property
    def _toll_arcs(self) -> Table | None:
        return arc_list(self.options.toll_arcs, self.options) if self.options.toll_arcs else None


def _is_node_link(document: Any) -> bool:
    """The native format may have nodes and edges too, but no `directed` and no `source`."""
    edges = (
        document.get("edges", document.get("links"))
        if type(document) is dict and "nodes" in document
        else None
    )
    if not isinstance(edges, list):
        return False
    return "directed" in document or any(isinstance(edge, dict) and "source" in edge for edge in edges[:1])


def companions_of(source: Source) -> list[Source]:
    return [found for ending in _COMPANIONS if (found := source.beside(_stem(source) + ending))]


def is_companion(source: Source) -> bool:
    """Whether the file is named for a network beside it, with which it is read."""
    name = source.filename
    stems = [name[: -len(ending)] for ending in _COMPANIONS if name.lower().endswith(ending)]
    return any(source.beside(stem + ending) for stem in stems for ending in _NETWORK_ENDINGS)


def _stem(source: Source) -> str:
    return re.sub(r"(?<=.)_net$", "", source.stem, flags=re.IGNORECASE)


def _beside(source: Source, endings: Iterable[str]) -> Source | None:
    return next(filter(None, (source.beside(_stem(source) + ending) for ending in endings)), None)
