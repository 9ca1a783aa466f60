"""GraphML."""

import io
import re
import warnings
from itertools import islice
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.text import joined
from maxtoll.formats.registry import Evidence, Format, Reading, not_an_instance
from maxtoll.formats.tabular.assembly import Draft
from maxtoll.model import limits
from maxtoll.text import shown

# TNTP has lines in angle brackets too, so one bracket is not enough.
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?graphml)")


def _networks(content: Content, reading: Reading) -> list[Draft]:
    from maxtoll.formats.graphs import graph_draft  # NetworkX is slow to import.

    text = joined(content.lines())
    if "<graphml" not in text[:10_000]:
        raise not_an_instance("this is XML, but not GraphML")
    return [graph_draft(_graph(text), reading.options, reading.toll_arcs())]


def _graph(text: str) -> Any:
    import networkx as nx
    from defusedxml import ElementTree

    from maxtoll.formats.graphs import PLACE

    if text.count("<edge ") > limits.ARCS:
        raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
    # The text is decoded already, whatever its declaration says. Numbers are read as written, since
    # NetworkX would turn them into floats.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    text = re.sub(r"""(attr\.type\s*=\s*["'])(?:double|float)""", r"\1string", text)
    try:
        depth, ends = 0, []
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=False):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise InputError(f"it is nested deeper than the limit of {limits.NESTING} levels")
            if event == "end":
                if element.tag.rpartition("}")[2] == "edge":
                    ends.append((element.get("source"), element.get("target")))
                element.clear()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = nx.parse_graphml(text, force_multigraph=True, edge_key_type=_Distinct)
        for place, pair in enumerate(ends):
            parallel = graph.get_edge_data(*pair, default={}).values()
            for data in islice((data for data in parallel if PLACE not in data), 1):
                data[PLACE] = place
        return graph
    except (InputError, MemoryError):
        raise
    except ElementTree.ParseError as error:
        cause, line = str(error).split(":")[0], error.position[0]
        raise InputError(f"this is not valid XML: {cause}", f"line {line}") from None
    except Exception as error:  # NetworkX raises whatever a damaged element happens to cause.
        raise InputError(f"this is not valid GraphML ({shown(str(error))})") from None


class _Distinct:
    """An edge key that equals no other, so that edges which share an id are all kept."""

    def __init__(self, edge_id: str) -> None:
        pass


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
