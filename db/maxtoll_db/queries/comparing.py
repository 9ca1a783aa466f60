"""Variants side by side. Jobs are on the same instance if they agree in name, and in how it was read."""

from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import (
    CTE,
    JSON,
    ColumnElement,
    Connection,
    Double,
    FromClause,
    Subquery,
    Text,
    and_,
    case,
    cast,
    func,
    literal,
    select,
)

from maxtoll.errors import InputError
from maxtoll.jobs.comparing import LOSSES, Comparison, Question, Variant
from maxtoll.messages import option
from maxtoll.options import Options, ReadOptions, options_of
from maxtoll.text import as_text, shown
from maxtoll_db.database import AnySelect
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.jobs import OF_THE_BATCH
from maxtoll_db.queries.statistics import rank
from maxtoll_db.schema.rows import as_json, read_tags
from maxtoll_db.schema.tables import jobs

# Revenues are compared in floating point, so those within this share of the best also win.
WIN = 1 - 1e-9
_PROVED, _IMPORTED = ("optimal", "infeasible"), "imported"
# With PostgreSQL's defaults, a million jobs would be sorted on disk, by one core.
_TUNING = {"work_mem": "256MB", "parallel_tuple_cost": "0.001", "jit": "off"}


def tags_of(connection: Connection, batch: int) -> list[str]:
    """Those of the batch's first job. A sweep gives every job the same ones."""
    first = select(jobs.c.tags).where(jobs.c.batch_id == find_batch(connection, batch).id).order_by(jobs.c.id)
    return list(read_tags(connection.scalar(first.limit(1)) or "{}"))


def _tag(connection: Connection, name: str) -> ColumnElement[Any]:
    """On PostgreSQL it comes as JSON text. A job that has no tag for its method goes by its options."""

    def member(document: ColumnElement[Any]) -> ColumnElement[Any]:
        if connection.dialect.name == "sqlite":
            return func.json_extract(document, f'$."{name}"')
        return cast(cast(document, JSON).op("->")(cast(name, Text)), Text).collate("C")

    if name == "method":
        return func.coalesce(
            member(jobs.c.tags), member(func.coalesce(jobs.c.options, OF_THE_BATCH["options"]))
        )
    return member(jobs.c.tags)


def _chosen(connection: Connection, question: Question, tags: list[str]) -> AnySelect:
    """The jobs, each with its instance, and its variant or null."""
    instance, variant = _instance_and_variant(connection, question, tags)
    is_imported = and_(jobs.c.imported, jobs.c.proof.is_distinct_from("bound"))
    outcome = case((and_(is_imported, jobs.c.outcome.in_(_PROVED)), _IMPORTED), else_=jobs.c.outcome)
    figures = [*jobs.c["state", "revenue", "gap", "seconds"], outcome.label("outcome")]
    figures += [jobs.c.name] if question.best_known else []
    query = select(variant.label("variant"), instance.label("instance"), *figures)
    return query.where(jobs.c.batch_id.in_(question.batches))


def _mismatched(connection: Connection, question: Question, tags: list[str]) -> int:
    """The number of names whose jobs differ in their network or their trips, by more than was varied."""
    instance, variant = _instance_and_variant(connection, question, tags)
    keys = [instance, variant] if question.by in options_of(ReadOptions) else [instance]
    content = jobs.c.network + func.coalesce(jobs.c.trips, jobs.c.commodities)
    chosen = (
        select(*(key.label(f"key{at}") for at, key in enumerate(keys)), content.label("content"))
        .where(jobs.c.batch_id.in_(question.batches))
        .subquery()
        .c
    )
    *groups, content = (each if connection.dialect.name == "sqlite" else each.collate("C") for each in chosen)
    differing = (
        select(literal(1))
        .group_by(*groups)
        .having(func.min(content) != func.max(content))
        .select_from(chosen.content.table)
    )
    return connection.execute(select(func.count()).select_from(differing.subquery())).scalar_one()


def _instance_and_variant(
    connection: Connection, question: Question, tags: list[str]
) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
    instance: ColumnElement[Any] = jobs.c.name
    for tag in tags:
        if tag in options_of(ReadOptions) and tag != question.by:
            instance = instance + "\n" + func.coalesce(cast(_tag(connection, tag), Text), "")
    return instance, jobs.c.batch_id if question.by == "batch" else _tag(connection, question.by)


def _rivals_by_join(chosen: AnySelect, batches: list[int]) -> Subquery:
    """Add to each job the `best` revenue on its instance, and how many `variants` that instance has.

    This is the form that is quick on SQLite.
    """
    rival = chosen.subquery().c
    figures = func.max(rival.revenue).label("best"), func.count(rival.variant.distinct()).label("variants")
    best = select(rival.instance, *figures).where(rival.variant.is_not(None)).group_by(rival.instance).cte()
    own = chosen.selected_columns
    query = select(*own, best.c.best, best.c.variants)
    same, in_batches = best.c.instance == own.instance, jobs.c.batch_id.in_(batches)
    # An outer join fixes the order of the loops, which SQLite may otherwise choose very badly. Where the
    # instance is just the name, an index finds its jobs.
    if own.instance.shares_lineage(jobs.c.name):
        return query.select_from(best.outerjoin(jobs, and_(same, in_batches))).subquery()
    return query.select_from(jobs.outerjoin(best, same)).where(in_batches).subquery()


def _rivals_by_window(chosen: AnySelect) -> Subquery:
    """The same in the form that is quick on PostgreSQL, where it takes one sort."""
    job = chosen.subquery().c
    place = func.dense_rank().over(partition_by=job.instance.collate("C"), order_by=job.variant)
    job = select(*job, place.label("place")).subquery().c
    best_revenue, variants = (
        func.max(each).filter(job.variant.is_not(None)).over(partition_by=job.instance.collate("C"))
        for each in (job.revenue, job.place)
    )
    return select(*job, best_revenue.label("best"), variants.label("variants")).subquery()


def _best_known(connection: Connection, question: Question) -> CTE:
    document = literal(
        as_json({name: each for name, each in question.best_known.items() if "\0" not in name})
    )
    sqlite = connection.dialect.name == "sqlite"
    each = (func.json_each(document) if sqlite else func.json_each_text(cast(document, JSON))).table_valued(
        "key", "value"
    )
    query = select(cast(each.c.key, Text).label("name"), cast(each.c.value, Double).label("revenue"))
    return query.cte("listed").prefix_with("MATERIALIZED")


def _table(connection: Connection, question: Question, tags: list[str]) -> AnySelect:
    """A row for each variant, and each number of variants that its instances have.

    After those two come its jobs with a best known and with an imported proof, the figures of a Variant, and
    its profile.
    """
    chosen, sqlite = _chosen(connection, question, tags), connection.dialect.name == "sqlite"
    compared = _rivals_by_join(chosen, question.batches) if sqlite else _rivals_by_window(chosen)
    job = compared.c
    joined: FromClause = compared
    reference: ColumnElement[Any] = job.best
    known: ColumnElement[int] = literal(0)
    if question.best_known:
        listed = _best_known(connection, question)
        joined = joined.outerjoin(listed, listed.c.name == job.name)
        reference, known = func.coalesce(listed.c.revenue, job.best), func.count(listed.c.revenue)
    # A job that failed with no answer earns nothing. One that has yet to answer is not counted.
    earned = func.coalesce(job.revenue, case((job.state == "failed", 0.0)))
    share = case((reference > 0, earned / reference), (and_(reference == 0, job.revenue >= 0), 1.0))
    counted = (
        job.outcome.in_(_PROVED),
        and_(job.state == "done", job.outcome.not_in(_PROVED)),
        job.state == "failed",
        and_(job.state != "done", job.state != "failed"),
        job.revenue >= job.best * WIN,
    )
    means = func.avg(share), func.min(share), func.avg(job.gap), func.avg(job.revenue), func.avg(job.seconds)
    profile = [func.count().filter(share >= 1 - loss) for loss in LOSSES if question.profile]
    counts = (
        known,
        func.count().filter(job.outcome == _IMPORTED),
        func.count(),
        *(func.count().filter(each) for each in counted),
    )
    groups = job.variant, job.variants
    return select(*groups, *counts, *means, *profile).select_from(joined).group_by(*groups)


def compare(connection: Connection, question: Question) -> Comparison:
    by, is_json = as_text(question.by, option("by")), connection.dialect.name != "sqlite"
    tags = sorted({tag for batch in question.batches for tag in tags_of(connection, batch)})
    if '"' in by or "\\" in by:
        raise InputError("a tag with a quotation mark or a backslash cannot be compared by", option("by"))
    variants, unknown, imported, width = [], 0, 0, len(Variant.__struct_fields__) - 2
    if is_json:
        connection.execute(select(*(func.set_config(name, value, True) for name, value in _TUNING.items())))
    rows = [row for row in connection.execute(_table(connection, question, tags)) if row.variant is not None]
    everyone = len({row.variant for row in rows})
    for value, _, listed, unchecked, *found in (row for row in rows if row.variants == everyone):
        value = msgspec.json.decode(value) if is_json and by != "batch" else _decoded(value, by)
        profile = [count / (found[-1] or 1) for count in found[width:]]
        variants.append(replace(Variant(value, *found[:width]), profile=profile))
        imported += unchecked
        unknown += found[0] - listed if question.best_known else 0
    if not variants and by not in ("batch", "method", *tags):
        others = ", ".join(map(shown, tags)) or "none"
        raise InputError(f"no job has the tag {shown(by)}; their tags are {others}", option("by"))
    if not variants:
        raise InputError(
            "the variants have no instance in common; instances are matched by their names",
            kind="nothing_in_common",
        )
    total = sum(find_batch(connection, batch).total for batch in set(question.batches))
    variants.sort(key=lambda each: rank(each.value))
    return Comparison(
        by,
        variants,
        total - sum(each.jobs for each in variants),
        unknown,
        _mismatched(connection, question, tags),
        imported,
    )


def _decoded(value: Any, by: str) -> Any:
    """SQLite has no booleans."""
    declared = options_of(Options).get(by)
    return bool(value) if declared and declared.is_switch else value
