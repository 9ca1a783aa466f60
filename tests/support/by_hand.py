"""A worker's steps taken one at a time, so that a test can interleave them."""

from maxtoll.pipeline.solving import solve_with
from maxtoll_db.queries.instances import InstanceCache
from maxtoll_db.queries.jobs import options_in
from maxtoll_db.transitions import leasing, offering, recovering, reporting
from maxtoll_db.transitions.reporting import Report
from tests.support.batches import change


def offer(service, queue="approx"):
    return service.database.write(lambda connection: offering.offer(connection, queue))


def claim(service, batch, jobs, queue="approx", worker="w"):
    return service.database.write(lambda c: leasing.claim(c, worker, queue, batch, jobs, "message", 30))


def report(service, held, *reports):
    accepted = service.database.write(lambda c: reporting.report(c, held.lease, reports))
    return [each.job for each in accepted]


def solved(service, held):
    instances = service.database.read(lambda c: [InstanceCache().get(c, job) for job in held.jobs])
    pairs = zip(held.jobs, instances, strict=True)
    return [Report(job.id, "done", solve_with(instance, options_in(job))) for job, instance in pairs]


def work_off(service):
    while chosen := offer(service):
        held = claim(service, *chosen)
        report(service, held, *solved(service, held))


def let_leases_run_out(service, witness="w"):
    change(service, "UPDATE leases SET expires_at = expires_at - 1000")
    return recovering.reclaim_expired(service.database, witness)
