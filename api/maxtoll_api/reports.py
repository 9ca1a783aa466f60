"""A job's report, and the part of it that the job's page shows too."""

from functools import lru_cache
from typing import Any, Protocol

from markupsafe import Markup

from maxtoll.errors import InputError
from maxtoll.jobs.describing import assumptions_of, command_for, what_is_proved
from maxtoll.jobs.records import Job
from maxtoll.jobs.scenarios import Scenario
from maxtoll.jobs.today import gain_of
from maxtoll.pictures.layout import has_own_layout
from maxtoll.pictures.maps import change_map, traffic_map
from maxtoll.pricing.price_list import price_list
from maxtoll_api.templating import rendered

# With more arcs, the labels of a still picture would print over each other, so a map is drawn.
PICTURED_ARCS = 40
MOST_CHANGES, MOST_PRICES = 10, 5000


class Store(Protocol):
    def __hash__(self) -> int: ...
    def scenario(self, job: int) -> Scenario: ...
    def picture(self, job: int, picture: str) -> str: ...


def gain_shown(store: Store, job: Job) -> dict[str, Any] | None:
    """What `today_against_proposal` in job_parts.html takes."""
    return None if job.revenue is None else _gain_shown(store, job.job, job.finished_at, job.revenue)


@lru_cache(16)
def _gain_shown(store: Store, job: int, *_version: object) -> dict[str, Any]:
    """Today's traffic takes seconds to find in a city, and a page asks again as it is used."""
    scenario = store.scenario(job)
    gain = gain_of(scenario)
    changes = {
        each.arc: each.traffic_b - each.traffic_a for each in gain.difference.arcs if each.arc is not None
    }
    roads = sorted(gain.difference.arcs, key=lambda each: -abs(each.traffic_b - each.traffic_a))
    return gain._asdict() | {
        "difference": None,
        "roads": roads[:MOST_CHANGES],
        "map": change_map(scenario.instance.network, changes),
    }


def report_of(store: Store, number: int) -> str:
    job, instance, traffic = store.scenario(number)
    if job.outcome is None:
        raise InputError(f"job {number} has no answer to report: it is {job.state}")
    prices = sorted(price_list(instance, job), key=lambda row: -row["revenue"])
    is_small = len(instance.network) <= PICTURED_ARCS
    return rendered(
        "report.html",
        job=job,
        instance=instance,
        gain=gain_shown(store, job),
        picture=Markup(store.picture(number, "network")) if is_small else None,
        map=None
        if is_small
        else traffic_map(instance.network, traffic, {each.arc: float(each.toll) for each in job.tolls}),
        has_own_layout=has_own_layout(instance.network),
        prices=prices[:MOST_PRICES],
        price_count=len(prices),
        binding=sorted(job.binding_limits, key=lambda each: -(each.shadow_price or 0))[:MOST_PRICES],
        scale=Markup(store.picture(number, "scale")) if job.revenue else None,
        assumptions=list(assumptions_of(job)),
        proved=list(what_is_proved(job)),
        command=command_for(job),
    )
