"""Records as tables and sentences for the terminal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from msgspec.structs import asdict, astuple
from rich.console import RenderableType

from maxtoll.jobs.describing import summary_of
from maxtoll.jobs.exports import columns_in_use
from maxtoll.jobs.records import Batch, Counts, Group, History, Job, Status, Summary, varied
from maxtoll.messages import as_flag
from maxtoll.model.answer import Evaluation, Toll, to_json
from maxtoll.model.numbers import total
from maxtoll.model.routes import Route, paying_most
from maxtoll.wording import about_equilibrium, counted, duration, exactly, figure, some_of, who_pays
from maxtoll_cli.terminal import line, say, table

PAGE = 50
BATCH_COLUMNS = ("id", "name", "total", *Counts.__struct_fields__, *Summary.__struct_fields__, "owner")


def jobs_table(jobs: Iterable[Job]) -> RenderableType:
    rows = (
        (
            job.job, " ".join([job.name, *varied(job)]), job.outcome if job.state == "done" else job.state,
            figure(job.revenue),
            figure(job.approximation.revenue if job.approximation else None), figure(job.upper_bound),
            figure(job.lp_bound),
            job.proof and job.proof + " (imported)" * (job.imported and job.proof != "bound"),
        )
        for job in jobs
    )  # fmt: skip
    return table(">job,name,outcome,>revenue,>approx.,>at most,>LP bound,proof", rows)


def solved_view(jobs: Iterator[Job]) -> Iterator[RenderableType]:
    """One job in full, or the first page of many. Every job is solved either way."""
    page = list(islice(jobs, PAGE))
    outcomes = Counter(job.outcome or job.state for job in chain(page, jobs))
    if len(page) == 1:
        yield line(page[0].name, "bold")
        yield from _answer_view(page[0], "--format json")
        return
    yield jobs_table(page)
    yield line()
    yield line(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.items()) + ".")
    if outcomes.total() > PAGE:
        yield line(f"The table is cut to {PAGE} rows. For all of them: --format csv", "dim")


def plain_table(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> RenderableType:
    def cell(name: str, value: object) -> object:
        if isinstance(value, Decimal):
            return exactly(value) if name in ("toll", "rate") else figure(value)
        if isinstance(value, float):
            return figure(value)
        return to_json(value).decode() if isinstance(value, tuple) else value

    rows = list(rows)
    columns = columns_in_use(columns, rows)
    return table(",".join(columns), ([cell(name, row.get(name)) for name in columns] for row in rows))


def noting_rowless(jobs: Iterable[Job], part: str) -> Iterator[Job]:
    """A job with no figures has no tolls and no routes, so a table of those would hide it."""
    rowless = Counter[str]()
    for job in jobs:
        if job.outcome and job.revenue is None:
            rowless[job.outcome] += 1
        yield job
    for outcome, count in rowless.items() if part != "results" else ():
        say(f"There are no rows for {counted(count, f'{outcome} job')}. --part results lists every job.")


def scaled_row(evaluation: Evaluation, factor: str) -> dict[str, Any]:
    return {
        "name": evaluation.name,
        "scale": Decimal(factor),
        "revenue": evaluation.revenue,
        "paying": total(each.paying for each in evaluation.classes),
        "diverted": total(each.diverted for each in evaluation.classes),
        **({"total_time": evaluation.equilibrium.total_time} if evaluation.equilibrium else {}),
    }


def batch_row(batch: Batch) -> dict[str, Any]:
    return {
        "id": batch.id,
        "name": batch.name,
        "total": batch.total,
        **asdict(batch.counts),
        **asdict(batch.summary),
        "owner": batch.owner,
    }


def batch_summary(batch: Batch) -> Iterator[RenderableType]:
    summary = batch.summary
    states = [f"{count:,} {state}" for state, count in asdict(batch.counts).items() if count]
    took = batch.finished_at and batch.created_at and (batch.finished_at - batch.created_at).total_seconds()
    yield line(
        f"Batch {batch.id} ({batch.name}): {', '.join(states) or 'no jobs'}"
        + (f", in {duration(took)}." if took else "."),
        "bold",
    )
    outcomes = {
        "proved optimal": summary.optimal, "not proved": summary.feasible,
        "unbounded": summary.unbounded, "unreachable": summary.unreachable,
        "infeasible": summary.infeasible, "unsolved": summary.unsolved,
    }  # fmt: skip
    if batch.counts.done:
        yield line(", ".join(f"{count:,} {word}" for word, count in outcomes.items() if count) + ".")
    if batch.imported:
        yield line("It was imported. Its revenues were checked here, but its proofs were not.")
    if summary.mean_ratio is not None and batch.options.method != "approx":
        yield line(
            f"The approximation missed the optimum on {summary.missed:,}. "
            f"APP/OPT over those proved: mean {summary.mean_ratio:.4f}, worst {summary.worst_ratio:.4f}."
        )


def groups_table(groups: Sequence[Group], tags: Sequence[str]) -> RenderableType:
    def fixed(value: float | None) -> str:
        return "" if value is None else f"{value:.4f}"

    rows = (
        (
            *group.tags.values(), group.jobs, group.optimal, group.missed, fixed(group.mean_ratio),
            fixed(group.worst_ratio), fixed(group.mean_lp_over_opt), figure(group.mean_revenue),
            duration(group.mean_seconds),
        )
        for group in groups
    )  # fmt: skip
    figures = ">jobs,>proved,>missed,>APP/OPT,>worst,>LP/OPT,>mean revenue,>mean time"
    return table(",".join([*tags, figures]), rows)


def status_view(status: Status) -> Iterator[RenderableType]:
    owned = any(each.owner for each in status.batches)
    batches = (
        (
            each.id,
            each.name,
            *[each.owner] * owned,
            each.priority,
            *(f"{n:,}" for n in (*astuple(each.counts), each.summary.optimal)),
        )
        for each in status.batches
    )
    if status.batches:
        yield table(
            f">batch,name,{'owner,' * owned}>priority,>queued,>running,>done,>failed,>cancelled,>proved",
            batches,
        )
    else:
        yield line("No batches yet. Start one with: maxtoll run FILE")
    yield line()
    queues = (
        (queue.name, f"{queue.queued:,}", f"{queue.running:,}", queue.slots,
         queue.oldest_job and f"job {queue.oldest_job}, for {duration(queue.oldest_seconds)}")
        for queue in status.queues
    )  # fmt: skip
    yield table("queue,>queued,>running,>slots,oldest", queues)
    yield line()
    workers = (
        (worker.name, worker.version, ", ".join(worker.queues), worker.concurrency, "; ".join(
            f"{held.queue}: job {held.first_job}{f' and {held.jobs - 1} more' * (held.jobs > 1)}, "
            f"{duration(held.seconds)}" for held in worker.holding
        ) or "idle")
        for worker in status.workers
    )  # fmt: skip
    if status.workers:
        yield table("worker,version,queues,>slots,holding", workers)
    else:
        waiting = status.counts.queued + status.counts.running
        yield line(status.how_to_start if waiting else "No worker is running.")
    for name, cause in () if status.health.refused else status.refusals.items():
        yield line(f"The worker {name} found that {cause}.", "bold red")
    if status.jobs_per_second:
        left = f"; about {duration(status.seconds_left)} left" if status.seconds_left else ""
        yield line(f"{status.jobs_per_second:,.1f} jobs a second over the last minute{left}.")
    if status.failures:
        yield line()
        yield table(">failed job,name,cause", ((each.job, each.name, each.error) for each in status.failures))


def job_view(job: Job, history: History) -> Iterator[RenderableType]:
    yield line(f"Job {job.job} of batch {job.batch} ({job.name}): {job.state}", "bold")
    if job.error:
        yield line(f"It failed: {job.error}")
    if job.outcome and job.state != "done":
        yield line("This is its answer so far.")
    yield from _answer_view(job, f"maxtoll show {job.job} --format json")
    if history.attempts:
        yield line()
        yield table(
            "earlier attempt,queue,worker,cause",
            ((a.outcome, a.queue, a.worker, a.cause) for a in history.attempts),
        )
    if job.timings and job.options:
        yield line()
        yield line(
            f"Method {job.options.method}, seed {job.options.seed}; took {duration(job.timings.total)} on "
            f"{job.worker}; {counted(job.attempts, 'attempt')}; maxtoll {job.version}.",
            "dim",
        )


def _answer_view(job: Job, whole: str) -> Iterator[RenderableType]:
    yield from map(line, summary_of(job, as_flag))
    if job.tags.get("family") == "sat":
        from maxtoll.generators.sat import assignment

        if values := assignment(job):
            yield line(
                "The formula is satisfied by: "
                + " ".join(str(x if true else -x) for x, true in values.items())
            )
    if binding := sorted(job.binding_limits, key=lambda each: -(each.shadow_price or 0))[:PAGE]:
        yield line()
        rows = (
            (b.arc, b.tail, b.head, figure(b.max_traffic), figure(b.traffic), figure(b.shadow_price))
            for b in binding
        )
        yield table(">full arc,from,to,>limit,>traffic,>shadow price", rows)
    yield from _tolls_and_routes(job.tolls, job.routes, whole, cut=job.is_large)


def evaluation_view(evaluation: Evaluation, others_are_free: bool) -> Iterator[RenderableType]:
    yield line(f"{evaluation.name}: these tolls earn {figure(evaluation.revenue)}.", "bold")
    yield from map(line, who_pays(evaluation.classes))
    yield from map(line, about_equilibrium(evaluation.equilibrium))
    if over := evaluation.over_limit:
        yield line(f"Past their limits on traffic: {some_of([f'arc {arc}' for arc in over], 20)}.")
    yield from (line(note.worded(as_flag)) for note in evaluation.note_details)
    yield line(
        f"A toll arc that was given no toll is {'free' if others_are_free else 'closed, or at its cap'}."
    )
    if evaluation.skipped:
        yield line(
            f"Left out for having no toll-free route: {counted(evaluation.skipped, 'pair')} "
            f"with {figure(evaluation.skipped_demand)} travellers."
        )
    if evaluation.stranded:
        first = evaluation.stranded[0]
        yield line(
            f"No route is open to {counted(len(evaluation.stranded), 'commodity', 'commodities')}, "
            f"such as {first.origin} to {first.destination}."
        )
    yield from _tolls_and_routes(evaluation.tolls, evaluation.routes, "--format json")


def _tolls_and_routes(
    tolls: Sequence[Toll], routes: Sequence[Route], whole: str, *, cut: bool = False
) -> Iterator[RenderableType]:
    """`cut` says that `routes` may be only some of them."""
    cut = cut or max(len(tolls), len(routes)) > PAGE
    if tolls:
        yield line()
        shown = tolls if len(tolls) <= PAGE else sorted(tolls, key=lambda t: -t.revenue)[:PAGE]
        names = [name for name in ("link_id", "road") if any(getattr(t, name) is not None for t in shown)]
        yield table(
            ",".join([">arc", *names, "from,to,>toll,>traffic,>revenue"]),
            (
                (
                    t.arc,
                    *(getattr(t, name) for name in names),
                    t.tail,
                    t.head,
                    exactly(t.toll),
                    figure(t.traffic),
                    figure(t.revenue),
                )
                for t in shown
            ),
        )
    if routes:
        ends = {toll.arc: f"{toll.tail}->{toll.head}" for toll in tolls}
        rows = (
            (
                r.origin,
                r.destination,
                figure(r.demand),
                figure(r.revenue),
                ", ".join(filter(None, map(ends.get, r.arcs))),
            )
            for r in (routes if len(routes) <= PAGE else paying_most(routes, PAGE))
        )
        yield line()
        yield table("origin,destination,>demand,>revenue,toll arcs taken", rows)
    if cut:
        yield line(f"Each table is cut to the {PAGE} rows that earn most. For all of them: {whole}", "dim")
