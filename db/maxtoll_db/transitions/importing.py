"""From an archive to the jobs of a new batch. Nothing in it is trusted: every result is checked again."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from maxtoll.checking.check import verify
from maxtoll.errors import CheckError, InputError
from maxtoll.formats.files.documents import parse
from maxtoll.formats.native import native_draft
from maxtoll.formats.plain import plain_draft
from maxtoll.formats.tabular.context import Reading
from maxtoll.jobs.archive import NETWORKS, TRIPS, Archive, ArchivedJob, decoded
from maxtoll.jobs.sweeps import Task
from maxtoll.model.answer import Answer, TraceNode
from maxtoll.model.instance import Instance, as_tags
from maxtoll.model.network import Network
from maxtoll.model.routes import MANY_ROUTES
from maxtoll.options import ReadOptions
from maxtoll.results import Result
from maxtoll.text import as_text, printable
from maxtoll_db.schema.documents import read_large
from maxtoll_db.transitions.reporting import Report
from maxtoll_db.transitions.submitting import Ending

# PostgreSQL's JSON cannot hold the first. The second would take too long to make exact.
_NUL, _HUGE = (
    re.compile(rb"(?<!\\)(?:\\\\)*\\u0000"),
    re.compile(rb"[eE](?<=[0-9.][eE])[+-]?0*[1-9][0-9]{3,}[,}\]\s]"),
)


def tasks_in(archive: Archive, on_checked: Callable[[int, int], None]) -> Iterator[tuple[Task, Ending]]:
    usual, network, trips, instance = archive.manifest.options, None, list[Any](), None
    for count, (place, job, arcs, commodities) in enumerate(archive.jobs(), 1):
        try:
            network = _network(arcs, f"{NETWORKS}, line {job.network}") if arcs else network
            trips = parse(commodities.decode()) if commodities else trips
            assert network
            instance = Instance(network, trips) if arcs or commodities or not instance else instance
            instance = Instance._trusted(
                network, instance.commodities, as_text(job.name, "name"), as_tags(job.tags)
            )
            yield (
                Task(
                    instance,
                    usual if job.options == usual else job.options,
                    as_tags(job.reading),
                    job.provenance,
                ),
                _ending(job, instance),
            )
        except InputError as error:
            raise error.at(place) from None
        except CheckError as error:
            raise InputError(f"its result is wrong: {printable(str(error))}", place) from None
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"it or its line of {TRIPS} is malformed: {printable(str(error))}", place
            ) from None
        if not count % 64:
            on_checked(count, archive.manifest.jobs)


def _network(line: bytes, place: str) -> Network:
    try:
        return (
            plain_draft(text := line.decode()) or native_draft(parse(text), Reading(ReadOptions()))
        ).network
    except InputError as error:
        raise error.at(place) from None


def _ending(job: ArchivedJob, instance: Instance) -> Ending:
    """A job that had not ended becomes a cancelled one, which `retry` takes up."""
    result, state = _result(job, instance), job.state if job.state in ("done", "failed") else "cancelled"
    if state == "done" and result is None:
        raise InputError("it is done, but has no result")
    report = Report(0, "done", result)
    values = (
        state, "exact" if result else "approx", _text(job.error), _text(job.worker), job.attempts,
        _seconds(job.started_at), _seconds(job.finished_at), result and True,
    )  # fmt: skip
    earlier = [
        (
            each.queue,
            _text(each.worker),
            _seconds(each.started_at),
            _seconds(each.ended_at),
            each.outcome,
            _text(each.cause),
        )
        for each in job.earlier_attempts
    ]
    return Ending(report, values, earlier)


def _result(job: ArchivedJob, instance: Instance) -> Result | None:
    if (text := bytes(job.result)) == b"null":
        return None
    if b"\\u0000" in text and _NUL.search(text):
        raise InputError("its result holds a NUL character")
    is_large = len(instance.commodities) > MANY_ROUTES
    answer: Answer = read_large(text, Answer) if is_large else decoded(job.result, Answer, "result")
    trace: tuple[TraceNode, ...] = decoded(job.trace, tuple[TraceNode, ...], "trace")
    if _HUGE.search(job.result) or _HUGE.search(job.trace):
        raise InputError("its result holds a number with too large an exponent")
    if answer.is_large != is_large or answer.name != instance.name or not answer.timings:
        raise InputError("its result is that of another instance")
    _require_sound(trace, instance)
    verify(instance, answer, job.options, reference=False)
    return Result(**answer.answer_fields(), instance=instance, trace=trace, history=tuple(job.progress))


def _require_sound(trace: tuple[TraceNode, ...], instance: Instance) -> None:
    """So that it can be stored and drawn. That the calls are the paper's is not checked."""
    before = None
    for each in trace:
        arcs = [*each.path, *each.toll_arcs, *(arc for subpath in each.cover for arc in subpath.arcs)]
        if before and before.commodity == each.commodity:
            is_in_order = (
                each.node == before.node + 1 and 0 <= (-1 if each.parent is None else each.parent) < each.node
            )
        else:
            is_in_order = (each.node, each.parent) == (0, None) and (
                before.commodity if before else -1
            ) < each.commodity
        if not (
            is_in_order
            and each.commodity < len(instance.commodities)
            and 0 <= each.depth <= each.node
            and 0 <= min(arcs, default=0) <= max(arcs, default=0) < len(instance.network)
        ):
            raise InputError(
                f"call {each.node} of commodity {each.commodity} does not fit the instance", "trace"
            )
        before = each


def _text(text: str | None) -> str | None:
    return text and printable(text)


def _seconds(moment: datetime | None) -> float | None:
    return moment.timestamp() if moment else None
