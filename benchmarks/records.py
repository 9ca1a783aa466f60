"""Check the tolls that beat the published revenues: `python -m benchmarks.records`.

`records.jsonl` has a line for each instance, with its revenue and its tolls by the arc's position in the
instance's file, from 0. A toll arc that is left out is closed. The check uses none of maxtoll's code.
"""

import heapq
import json
import math
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

from benchmarks.harness import published, reference

FILE = Path(__file__).with_suffix(".jsonl")
# The published table has six significant digits, and its solver a gap of this size.
ROUNDING = 1e-4


def file_of(name):
    return reference("data", "netpricing", f"{name}.json")


def stored():
    lines = FILE.read_text().splitlines() if FILE.exists() else []
    return {record["name"]: record for record in map(json.loads, lines)}


def keep(jobs):
    """Store those results that beat both the published revenue and the record so far."""
    records, table = stored(), published()
    for job in jobs:
        name = job["name"]
        to_beat = (
            records[name]["revenue"]
            if name in records
            else float(table[name]["best_revenue"]) * (1 + ROUNDING)
        )
        if Fraction(job["revenue"]) > Fraction(to_beat):
            tolls = {each["arc"]: str(each["toll"]) for each in job["tolls"]}
            records[name] = {"name": name, "revenue": str(job["revenue"]), "tolls": tolls}
    FILE.write_text(
        "".join(json.dumps(records[name], separators=(",", ":")) + "\n" for name in sorted(records))
    )


def revenue_of(name, tolls):
    """What the tolls earn, with every cost and toll as a whole number of one small unit."""
    problem = json.loads(file_of(name).read_text(), parse_float=Fraction)["problem"]
    arcs, tolls = problem["A"], {int(arc): Fraction(toll) for arc, toll in tolls.items()}
    if any(toll < 0 or not arcs[arc]["toll"] for arc, toll in tolls.items()):
        sys.exit(f"{name}: a toll is negative, or is not on a toll arc")
    amounts = [*(Fraction(arc["cost"]) for arc in arcs), *tolls.values()]
    units, leaving = math.lcm(*(amount.denominator for amount in amounts)), defaultdict(list)
    for position, arc in enumerate(arcs):
        if position in tolls or not arc["toll"]:
            toll = int(tolls.get(position, 0) * units)
            leaving[arc["src"]].append((arc["dst"], int(arc["cost"] * units) + toll, toll))
    paid = (trip["demand"] * _payment(leaving, trip["orig"], trip["dest"]) for trip in problem["K"])
    return Fraction(sum(paid), units)


def _payment(leaving, origin, destination):
    """By Dijkstra's algorithm. Of the cheapest routes, the traveller takes the one that pays most."""
    heap, settled = [(0, 0, origin)], set()
    while True:
        cost, minus_paid, node = heapq.heappop(heap)
        if node == destination:
            return -minus_paid
        if node not in settled:
            settled.add(node)
            for head, price, toll in leaving[node]:
                heapq.heappush(heap, (cost + price, minus_paid - toll, head))


def main():
    if not stored():
        sys.exit(f"{FILE} is missing or empty")
    table = published()
    print("| Instance | Published | maxtoll | Gain |\n|---|---|---|---|")
    for name, record in stored().items():
        revenue, theirs = revenue_of(name, record["tolls"]), float(table[name]["best_revenue"])
        if revenue != Fraction(record["revenue"]) or revenue <= theirs * (1 + ROUNDING):
            sys.exit(f"{name}: the tolls earn {float(revenue):,.4f}, which is not the record")
        print(f"| {name} | {theirs:,.0f} | {float(revenue):,.0f} | {revenue / theirs - 1:.2%} |")


if __name__ == "__main__":
    main()
