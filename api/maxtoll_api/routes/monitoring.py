"""Queues, workers, health and metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from msgspec.structs import asdict
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from maxtoll.jobs.records import Health, QueueStatus, Status, Worker
from maxtoll_api.responses import record
from maxtoll_api.routes.openapi import answers
from maxtoll_api.routes.parameters import OptionalId, TheService
from maxtoll_api.service import Service

router = APIRouter(tags=["monitoring"])
root = APIRouter(tags=["monitoring"])


@router.get("/status", **answers(Status))
def status(service: TheService, batch: OptionalId = None) -> Response:
    return record(service.status(batch))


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
def metrics(service: TheService) -> Response:
    """For Prometheus. The figures come from the database, so every server gives the same."""
    registry = CollectorRegistry()
    registry.register(_Metrics(service))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"maxtoll_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


class _Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self.service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        health = self.service.health()
        up = {name: float(getattr(health, name) not in health.problems) for name in ("database", "broker")}
        yield _gauge("service_up", "Whether the service takes work.", "service", up)
        if not up["database"]:
            return
        now = self.service.status()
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
            "maxtoll_jobs_per_second", "Jobs ended, over the last minute.", now.jobs_per_second
        )
