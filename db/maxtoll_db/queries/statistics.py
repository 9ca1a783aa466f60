"""Figures over many jobs: a table by tags, and points for the plot of ratios."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from math import gcd
from typing import Any

from sqlalchemy import Connection, case, func, select

from maxtoll.errors import InputError
from maxtoll.jobs.records import Group, Selection
from maxtoll.messages import option
from maxtoll.model.answer import RatioPoint
from maxtoll.model.instance import Tag
from maxtoll.text import shown
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.jobs import conditions, stream
from maxtoll_db.schema.rows import read_tags
from maxtoll_db.schema.tables import jobs

MOST_POINTS = 1000


def groups_of(connection: Connection, selection: Selection, tags: Sequence[str]) -> list[Group]:
    """One row for each combination of the tags' values, in their order."""
    optimal = jobs.c.outcome == "optimal"
    lp_over_opt = case((optimal & (jobs.c.revenue > 0), jobs.c.lp_bound / jobs.c.revenue))
    averaged = jobs.c.ratio, lp_over_opt, *jobs.c["approximation", "revenue", "lp_bound", "seconds"]
    query = select(
        jobs.c.tags, func.min(jobs.c.ratio), func.count(), func.count(case((optimal, 1))),
        func.count(case((jobs.c.missed, 1))),
        *(total(column) for column in averaged for total in (func.sum, func.count)),
    ).where(*conditions(connection, selection)).group_by(jobs.c.tags)  # fmt: skip
    sums: dict[tuple[Any, ...], list[Any]] = defaultdict(lambda: [0] * (3 + 2 * len(averaged)))
    worst: dict[tuple[Any, ...], float] = {}
    known: set[str] = set()
    for text, least, *parts in stream(connection, query):
        values = read_tags(text)
        known.update(values)
        key = tuple(values.get(tag) for tag in tags)
        sums[key] = [so_far + (part or 0) for so_far, part in zip(sums[key], parts, strict=True)]
        if least is not None:
            worst[key] = min(least, worst.get(key, least))
    for tag in tags:
        if sums and tag not in known:
            others = ", ".join(map(shown, sorted(known))) or "none"
            raise InputError(f"no job has the tag {shown(tag)}; their tags are {others}", option("group_by"))
    groups = []
    for key in sorted(sums, key=lambda values: list(map(rank, values))):
        size, proved, missed, *pairs = sums[key]
        ratio, *means = (total / n if n else None for total, n in zip(pairs[::2], pairs[1::2], strict=True))
        groups.append(
            Group(dict(zip(tags, key, strict=True)), size, proved, missed, ratio, worst.get(key), *means)
        )
    return groups


def rank(value: Tag | None) -> tuple[int, Tag]:
    """Numbers, then text, then the jobs without the tag."""
    return (2, 0) if value is None else (int(isinstance(value, str)), value)


def ratio_points(connection: Connection, batch: int) -> list[RatioPoint]:
    """Single-commodity jobs that earn something, from an even sample of the batch."""
    find_batch(connection, batch)
    mine = select(jobs.c.id).where(jobs.c.batch_id.between(batch, batch)).limit(1)
    first = connection.scalar(mine.order_by(jobs.c.batch_id, jobs.c.id))
    last = connection.scalar(mine.order_by(jobs.c.batch_id.desc(), jobs.c.id.desc()))
    if first is None or last is None:
        return []
    # A step with no small factor, so that a sweep over ten values is not sampled at only one.
    step = next(n for n in count((last - first) // MOST_POINTS + 1) if gcd(n, 30) == 1)
    query = select(*jobs.c["id", "toll_arcs", "lp_bound", "approximation", "ratio"]).where(
        jobs.c.id.in_(range(first, last + 1, step)),
        jobs.c.batch_id + 0 == batch,
        jobs.c.approximation > 0,
        jobs.c.alpha.is_not(None),
        ~jobs.c.commodities.contains("],["),
        jobs.c.trips.is_(None),
    )
    return [
        RatioPoint(job, arcs, bound / earned, ratio and 1 / ratio)
        for job, arcs, bound, earned, ratio in connection.execute(query)
    ]
