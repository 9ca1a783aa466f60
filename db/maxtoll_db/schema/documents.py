"""A result as the JSON that is stored: whole, and for a large instance also as a summary."""

from typing import NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from maxtoll.model.answer import Answer, to_json
from maxtoll.model.routes import WrittenRoutes, paying_most, traffic_on
from maxtoll.results import Result

A = TypeVar("A", bound=Answer)
# A summary keeps the routes that pay most, as many as a table on a page shows.
SUMMARY_ROUTES = 50
# Both databases refuse a value of a gigabyte. A longer result is stored without its routes, which are
# traced again from its tolls when they are asked for.
LONGEST_DOCUMENT = 900 * 10**6


class Documents(NamedTuple):
    """`summary` holds the columns `document` and `traffic` of that table."""

    whole: str
    summary: tuple[str, str] | None = None


def documents_of(result: Result) -> Documents:
    whole = result.to_json()
    if not result.is_large:
        return Documents(whole)
    if len(whole) > LONGEST_DOCUMENT:
        whole = replace(result, routes=()).to_json()
    summary = replace(result, routes=paying_most(result.routes, SUMMARY_ROUTES))
    traffic = traffic_on(result.routes, len(result.instance.network)) if result.routes else []
    return Documents(whole, (summary.to_json(), to_json(traffic).decode()))


def read_large(document: str, kind: type[A]) -> A:
    """Open a large result, but leave its routes as text until one of them is looked at."""
    members = msgspec.json.decode(document, type=dict[str, msgspec.Raw])
    routes = members.pop("routes")
    answer = msgspec.json.decode(to_json(members), type=kind)
    return answer if len(routes) <= len("[]") else replace(answer, routes=WrittenRoutes(routes))
