"""Queues, workers, health and metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from msgspec.structs import asdict
from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from maxtoll.errors import ServiceError
from maxtoll.jobs.records import Health, QueueStatus, Status, Worker
from maxtoll_api.responses import record
from maxtoll_api.routes.openapi import answers
from maxtoll_api.routes.parameters import OptionalId, Owner, TheService
from maxtoll_api.service import Service

router = APIRouter(tags=["monitoring"])
root = APIRouter(tags=["monitoring"])


@router.get("/status", **answers(Status))
def status(service: TheService, batch: OptionalId = None, owner: Owner = None) -> Response:
    return record(service.status(batch, owner))


@router.get("/queues", **answers(list[QueueStatus]))
def queues(service: TheService) -> Response:
    return record(service.status().queues)


@router.get("/workers", **answers(list[Worker]))
def workers(service: TheService) -> Response:
    return record(service.status().workers)


@root.get("/healthz", responses=answers(Health)["responses"] | answers(Health, status=503)["responses"])
def healthz(service: TheService) -> Response:
    """200 if the database and the broker both take a write, else 503. It needs no token, so names no host."""
    health = service.health()
    states = ("down" if state in health.problems else state for state in (health.database, health.broker))
    return record(Health(next(states), next(states), health.refused), 503 if health.problems else 200)


@root.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request, service: TheService) -> Response:
    """For Prometheus. The figures come from the database, so every server gives the same."""
    registry = CollectorRegistry()
    registry.register(_Metrics(service))
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(registry), media_type=media_type)


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"maxtoll_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


class _Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self.service = service

    def collect(self) -> Iterator[GaugeMetricFamily | CounterMetricFamily]:
        health = self.service.health()
        up = {name: float(getattr(health, name) not in health.problems) for name in ("database", "broker")}
        yield _gauge("service_up", "Whether the service takes work.", "service", up)
        if not (up["database"] or health.refused):
            return
        try:
            now, totals = self.service.status(), self.service.totals()
        except ServiceError:
            return
        for at, (name, meaning) in enumerate(
            (
                ("jobs_ended", "Jobs done or failed."),
                ("attempts_lost", "Attempts lost with a process or a worker."),
            )
        ):
            counter = CounterMetricFamily(f"maxtoll_{name}", meaning, labels=["queue"])
            for queue, counts in totals.items():
                counter.add_metric([queue], counts[at])
            yield counter
        yield _gauge("jobs", "Stored jobs.", "state", asdict(now.counts))
        for name, meaning, field in (
            ("queue_depth", "Jobs that wait.", "queued"),
            ("queue_running", "Jobs that live workers hold.", "running"),
            ("queue_slots", "Pool children of live workers.", "slots"),
            (
                "queue_oldest_seconds",
                "How long the oldest waiting job has been in the system.",
                "oldest_seconds",
            ),
        ):
            yield _gauge(
                name, meaning, "queue", {queue.name: getattr(queue, field) or 0 for queue in now.queues}
            )
        yield GaugeMetricFamily("maxtoll_workers", "Live workers.", len(now.workers))
        yield GaugeMetricFamily(
            "maxtoll_workers_refused", "Workers that a service refuses.", len(now.refusals)
        )
        yield GaugeMetricFamily(
            "maxtoll_jobs_per_second", "Jobs ended, over the last minute.", now.jobs_per_second
        )
