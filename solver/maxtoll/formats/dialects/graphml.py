"""GraphML. NetworkX's reader drops nested graphs, some defaults, the order of edges and digits of numbers."""

import io
import re
from collections.abc import Iterator
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.text import joined
from maxtoll.formats.graph_data import Attributes, Edge, GraphData, graph_draft, name_of
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular.context import Draft, Reading, not_an_instance
from maxtoll.model import limits
from maxtoll.text import shown

# TNTP has lines in angle brackets too, so one bracket is not enough.
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?graphml)")


def _networks(content: Content, reading: Reading) -> Iterator[Draft]:
    text = joined(content.lines())
    if not re.search(r"<(?:\w+:)?graphml", text[:10_000]):
        raise not_an_instance("this is XML, but not GraphML")
    graphs = _Parser().graphs_in(text)
    if not graphs:
        raise InputError("it holds no graph")
    if len(graphs) > 1:
        text = (
            f"it holds {len(graphs):,} graphs. Each is an instance, and where one is wanted, it is the first."
        )
        reading.warn("several_graphs", text)
    for number, graph in enumerate(graphs, 1):
        place = f"graph {number}" * (len(graphs) > 1)
        try:
            draft = graph_draft(graph, reading)
        except InputError as error:
            raise error.at(place) from None
        if number > 1:
            draft.place, draft.default_name, draft.spare = place, f"{reading.stem}-{number}", True
        yield draft


class _Parser:
    """A graph that is nested in a node or an edge adds its own to those of the graph around it."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        self.graphs: list[GraphData] = []
        self.directed: list[bool] = []

    def graphs_in(self, text: str) -> list[GraphData]:
        from defusedxml import DefusedXmlException, ElementTree

        # The text is decoded already, whatever its declaration says.
        stream, open_elements = io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text)), list[Any]()
        try:
            for event, element in ElementTree.iterparse(stream, ("start", "end"), forbid_dtd=False):
                if event == "start":
                    open_elements.append(element)
                    self._start(element, len(open_elements))
                else:
                    open_elements.pop()
                    self._end(element)
        except ElementTree.ParseError as error:
            cause, line = str(error).split(":")[0], error.position[0]
            raise InputError(f"this is not valid XML: {cause}", f"line {line}") from None
        except DefusedXmlException:
            raise InputError("this is not valid GraphML: it declares entities") from None
        return self.graphs

    def _start(self, element: Any, depth: int) -> None:
        if depth > limits.NESTING:
            raise InputError(f"it is nested deeper than the limit of {limits.NESTING} levels")
        if (tag := _tag(element)) == "hyperedge":
            raise InputError("it has a hyperedge, which is no road")
        if tag == "graph":
            if not self.directed:
                self.graphs.append(GraphData())
            self.directed.append(element.get("edgedefault") == "directed")

    def _end(self, element: Any) -> None:
        tag = _tag(element)
        if tag == "key":
            self._declare(element)
        elif tag == "graph":
            self.directed.pop()
            if not self.directed:
                self.graphs[-1].attributes = self._attributes(element, tag)
        elif tag in ("node", "edge") and self.directed:
            graph, attributes = self.graphs[-1], self._attributes(element, tag)
            if tag == "node":
                graph.nodes[name_of(element.get("id"))] = attributes
            elif len(graph.edges) == limits.ARCS:
                raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
            else:
                directed = element.get("directed", str(self.directed[-1])).lower() in ("true", "1")
                ends = name_of(element.get("source")), name_of(element.get("target"))
                graph.edges.append(Edge(*ends, attributes, directed))
            element.clear()

    def _declare(self, key: Any) -> None:
        name = self.names[key.get("id")] = key.get("attr.name") or key.get("id") or ""
        for default in (child for child in key if _tag(child) == "default"):
            for kind, defaults in self.defaults.items():
                if key.get("for", "all") in (kind, "all"):
                    defaults[name] = default.text

    def _attributes(self, element: Any, kind: str) -> Attributes:
        attributes = dict(self.defaults[kind])
        for data in (child for child in element if _tag(child) == "data"):
            if data.get("key") not in self.names:
                raise InputError(
                    f"this is not valid GraphML: the key {shown(data.get('key'))} is not declared"
                )
            if not len(data):
                attributes[self.names[data.get("key")]] = data.text
            for drawn in (each for each in data.iter() if _tag(each) == "Geometry"):  # As yEd places a node.
                attributes.update(x=drawn.get("x"), y=drawn.get("y"))
        return attributes


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


FORMATS = [
    Format(
        name="GraphML",
        evidence=Evidence.FIRST_LINE,
        recognises=lambda content: bool(_XML.match(content.first_line)),
        networks=_networks,
        names=("*.graphml",),
        promising=(".graphml",),
    )
]
