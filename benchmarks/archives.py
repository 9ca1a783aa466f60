"""Moving whole batches, and the disk that they take: `python -m benchmarks.archives [NAME...]`."""

import subprocess
import tempfile
from hashlib import blake2b
from pathlib import Path
from zipfile import ZipFile

import psycopg

from benchmarks.harness import (
    earlier_release,
    measure_maxtoll,
    reference,
    report,
    run_chosen,
    write_small_instances,
)
from tests.support.commands import MAXTOLL, Installation, clean_environment
from tests.support.servers import PostgreSQL


def _fingerprint(archive):
    with ZipFile(archive) as members:
        return {name: blake2b(members.read(name)).digest() for name in members.namelist()}


def _there_and_back(count, postgres):
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as laptop:
        first, second = (Path(folder, f"{name}.zip") for name in ("first", "second"))
        laptop(
            "run",
            write_small_instances(Path(folder, "small.jsonl"), count),
            "--method",
            "approx",
            timeout=None,
        )
        cluster = clean_environment(home=folder, database_url=postgres.new_database())
        steps = {
            "export from SQLite": (["export", "--batch", 1, "-o", first], laptop.environment),
            "import into PostgreSQL": (["import", first], cluster),
            "export from PostgreSQL": (["export", "--batch", 1, "-o", second], cluster),
            "import into SQLite": (["import", second], laptop.environment),
        }
        runs = {
            name: measure_maxtoll(*command, environment=where) for name, (command, where) in steps.items()
        }
        assert _fingerprint(first) == _fingerprint(second)
        report(f"{count:,} jobs make an archive of {first.stat().st_size / 2**20:.1f} MB")
        return runs


def round_trip():
    """The baseline is a batch a tenth the size."""
    with PostgreSQL() as postgres:
        few, many = (_there_and_back(count, postgres) for count in (10_000, 100_000))
    for name, run in many.items():
        ratio = run.megabytes / few[name].megabytes
        report(
            f"{name}: {run.seconds:.0f} s and {run.megabytes:.0f} MB, {ratio:.2f} times the memory",
            run.seconds < 120 and ratio <= 1.5,
        )


def _bytes_taken(program, url):
    """By forty seeds of ChicagoSketch, beyond those of an empty database."""
    city = [
        reference("data", "tntp", "ChicagoSketch_net.tntp"),
        "--toll-where",
        "link_type=2",
        "--skip-captive",
    ]
    with tempfile.TemporaryDirectory() as folder:

        def size_after(*arguments):
            subprocess.run(
                [*program, *arguments],
                env=clean_environment(home=folder, database_url=url),
                check=True,
                capture_output=True,
            )
            if not url:
                return sum(file.stat().st_size for file in Path(folder).glob("maxtoll.db*"))
            with psycopg.connect(url) as connection:
                return connection.execute("SELECT pg_database_size(current_database())").fetchone()[0]

        empty = size_after("db", "upgrade")
        return (
            size_after("run", *city, "--method", "search", "--iterations", "1", "--vary", "seed=1..40")
            - empty
        )


def disk():
    with PostgreSQL() as postgres:
        for name, database in (("SQLite", lambda: None), ("PostgreSQL", postgres.new_database)):
            ours, earlier = (_bytes_taken(program, database()) for program in (MAXTOLL, earlier_release()))
            report(
                f"{name}: {ours / 40e6:.2f} MB a job, {ours / earlier:.3f} times the earlier "
                f"{earlier / 40e6:.1f} MB",
                ours <= earlier / 5,
            )


if __name__ == "__main__":
    run_chosen([round_trip, disk])
