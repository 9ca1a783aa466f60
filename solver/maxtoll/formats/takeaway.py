"""A priced network for other programs: GeoJSON for a GIS, and a workbook."""

import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

from maxtoll.model.answer import Answer, to_json
from maxtoll.model.instance import Instance
from maxtoll.options.solving import settings_in
from maxtoll.pricing.price_list import price_list
from maxtoll.pricing.traffic import traffic_rows
from maxtoll.text import printable
from maxtoll.wording import in_words

_SHEET_ROWS = 2**20 - 1


def _arc_rows(instance: Instance, answer: Answer | None) -> Iterable[dict[str, Any]]:
    network = instance.network
    prices = {row["arc"]: row for row in price_list(instance, answer)} if answer else {}
    has_capacities, flows = bool(network.capacities.rows), traffic_rows(instance, answer or Answer(name=""))
    for number, (arc, flow) in enumerate(zip(network.arcs(), flows, strict=True)):
        priced, curve = prices.get(number, {}), ("capacity", "bpr_alpha", "bpr_beta") * has_capacities
        yield {
            "arc": number, "from": arc.tail, "to": arc.head, "link_id": flow["link_id"], "road": flow["road"],
            "cost": arc.cost, "tolled": arc.toll, "toll": priced.get("toll"),
            "traffic": round(flow["traffic"], 6), "revenue": priced.get("revenue"),
            **{name: getattr(arc, name) for name in (*curve, *["max_traffic"] * bool(network.limits))},
            **{name: flow[name] for name in ("time", "load") * has_capacities},
        }  # fmt: skip


def geojson_of(instance: Instance, answer: Answer | None) -> bytes:
    """A feature for each arc. One whose nodes have no position has no geometry."""
    network, features = instance.network, []
    for row in _arc_rows(instance, answer):
        ends = [network.positions.get(int(end[row["arc"]])) for end in (network.tail, network.head)]
        points = network.links.shape_of(row["arc"])
        line = points if len(points) > 1 else [end for end in ends if end]
        geometry = {"type": "LineString", "coordinates": line} if len(line) > 1 else None
        features.append({"type": "Feature", "properties": row, "geometry": geometry})
    crs = network.links.crs
    system = {"type": "name", "properties": {"name": f"EPSG:{crs}" if crs and crs.isdigit() else crs}}
    named = {"crs": system} if crs and not crs.endswith(("4326", "CRS84")) else {}
    return (
        to_json({"type": "FeatureCollection", "name": instance.name, **named, "features": features}) + b"\n"
    )


def workbook_of(instance: Instance, answer: Answer | None) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, answer = openpyxl.Workbook(write_only=True), answer or Answer(name=instance.name)

    def add(title: str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for letter in "ABCDEFGHIJKLMNOP":
            sheet.column_dimensions[letter].width = 16

        def cell(value: Any) -> Any:
            if not isinstance(value, str):
                return float(value) if isinstance(value, Decimal) else value
            text = WriteOnlyCell(sheet, printable(value))
            text.data_type = "s"  # Or else text that starts with = would be a formula.
            return text

        sheet.append(header)
        for row in islice(rows, _SHEET_ROWS):
            sheet.append(list(map(cell, row)))

    figures = {
        name: getattr(answer, name) for name in ("name", "outcome", "revenue", "upper_bound", "lp_bound")
    }
    settings = {
        **answer.tags,
        **getattr(answer, "reading", {}),
        **settings_in(answer.options),
    }
    remarks = [
        *in_words(answer),
        "A spreadsheet keeps 15 digits. For tolls with more, take the price list as CSV.",
    ]
    if len(answer.routes) > _SHEET_ROWS:
        remarks.append(f"A sheet holds only the first {_SHEET_ROWS:,} trips.")
    add(
        "Summary", ["item", "value"], [*figures.items(), *settings.items(), *(("", text) for text in remarks)]
    )
    for title, rows in (
        ("Prices", list(price_list(instance, answer))),
        ("Traffic", list(_arc_rows(instance, answer))),
    ):
        add(title, list(rows[0]) if rows else ["arc"], (row.values() for row in rows))
    trips = (
        (*each.commodity, each.value_of_time, each.revenue / (each.demand or 1), each.revenue)
        for each in answer.routes
    )
    add("Trips", ["origin", "destination", "demand", "value_of_time", "toll", "revenue"], trips)
    book.save(data := io.BytesIO())
    return data.getvalue()
