"""Commands on a kernel cache that is empty, damaged, full or read-only."""

import os
import resource
import shutil
import subprocess

import pytest

import maxtoll
from maxtoll import generators
from maxtoll.runtime.kernels import native, storage
from maxtoll.runtime.kernels.filling import all_kernels
from tests.support.commands import EXAMPLES, MAXTOLL, Installation, are_gone, parse, tree_of
from tests.support.servers import wait_until

# These are needed to route travellers, and are among the quickest to compile.
QUICK = ("group_arcs", "climb", "without_cycles")


@pytest.fixture
def cache(tmp_path):
    """A full cache, in the folder `kernels` of an installation with a temporary folder of its own."""
    with Installation(tmp_path / "home") as cli:
        cli.kernels, cli.temporary = tmp_path / "cache" / "maxtoll", tmp_path / "temporary"
        cli.kernels.mkdir(parents=True)
        cli.temporary.mkdir()
        for kernel in all_kernels():
            name = native.file_name(kernel, native.declared(kernel))
            shutil.copy(
                next(filter(os.path.exists, (each / name for each in storage.lasting_folders()))), cli.kernels
            )
        cli.environment |= {"NUMBA_CACHE_DIR": str(cli.kernels.parent), "TMPDIR": str(cli.temporary)}
        yield cli


@pytest.fixture
def large(tmp_path):
    """The arguments that solve an instance too large to interpret, and its revenue."""
    instance = generators.grid(60, 60, commodities=1)
    maxtoll.write(instance, tmp_path / "large.json")
    return ["solve", tmp_path / "large.json", "--method", "approx", "--format", "jsonl"], maxtoll.solve(
        instance, "approx"
    ).revenue


def files_of(cache, names=QUICK):
    return [file for name in names for file in cache.kernels.glob(f"*.{name}-*.nbc")]


def test_with_an_empty_cache_the_examples_are_answered_and_nothing_waits_for_the_compiler(cache):
    shutil.rmtree(cache.kernels)
    done = cache("run", EXAMPLES)
    assert [job["revenue"] for job in cache.json("results")] == [35, 8, 102, 4, 8210, 9]
    assert "Compiling" not in done.stderr + (cache.home / "worker.log").read_text().title()


def test_iterations_give_the_same_tolls_on_an_empty_cache(cache):
    arguments = "solve", EXAMPLES / "ring-road.csv", "--method", "search", "--iterations", 40, "--seed", 3
    warm = cache.json(*arguments)
    shutil.rmtree(cache.kernels)
    assert [(job["tolls"], job["routes"]) for job in cache.json(*arguments)] == [
        (warm[0]["tolls"], warm[0]["routes"])
    ]


def test_with_half_of_the_files_emptied_the_answers_are_right(cache):
    for file in sorted(cache.kernels.iterdir())[::2]:
        file.write_bytes(b"")
    assert [job["revenue"] for job in cache.json("solve", EXAMPLES)] == [35, 8, 102, 4, 8210, 9]


def test_damaged_files_are_compiled_again_outside_the_time_limit(cache, large):
    empty, cut, altered = files_of(cache)
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:3000])
    altered.write_bytes(altered.read_bytes().replace(b"\x48\x89", b"\x48\x8b"))
    done = cache(*large[0], "--time-limit", 0.5)
    assert (parse(done.stdout)["revenue"], parse(done.stdout)["notes"]) == (large[1], [])
    assert "Compiling the kernels" in done.stderr
    assert "Compiling" not in cache(*large[0]).stderr


def test_a_full_disk_costs_a_warning_that_names_the_folder(cache, large):
    for file in files_of(cache):
        file.unlink()
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))}
    done = cache(*large[0], **full)
    assert parse(done.stdout)["revenue"] == large[1]
    assert done.stderr.count(f"cannot be saved in {cache.kernels}") == 1
    assert "NUMBA_CACHE_DIR" in cache("compile", status=1, **full).stderr
    assert not files_of(cache) + list(cache.kernels.glob("*.tmp"))


def test_a_read_only_cache_is_used_and_what_it_lacks_is_kept_in_a_private_folder(cache, large):
    files_of(cache)[0].unlink()
    cache.kernels.chmod(0o555)
    # Root could write all the same, so it gives up that power.
    command = ["setpriv", "--bounding-set", "-dac_override"] * (os.geteuid() == 0) + MAXTOLL
    first, second = (
        subprocess.run([*command, *map(str, large[0])], env=cache.environment, capture_output=True, text=True)
        for _ in range(2)
    )
    cache.kernels.chmod(0o755)
    assert parse(first.stdout)["revenue"] == parse(second.stdout)["revenue"] == large[1]
    assert f"so they are kept in {cache.temporary}" in first.stderr
    assert ("Compiling" in second.stderr, len(list(cache.temporary.rglob("*.nbc")))) == (False, 1)


def test_a_temporary_folder_that_others_can_write_to_is_not_trusted(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert (storage.write("name", b"code"), storage.read("name")) == (True, b"code")
    next(tmp_path.glob("maxtoll*")).chmod(0o777)
    assert storage.read("name") is None


def test_another_processor_gets_files_of_its_own_in_a_shared_cache(cache):
    script = "from maxtoll.routing.dijkstra import climb; assert not climb.load(); climb.compiled()"
    before = {file: file.read_bytes() for file in files_of(cache, ["climb"])}
    environment = cache.environment | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([MAXTOLL[0], "-c", script], env=environment, check=True, capture_output=True)
    after = {file: file.read_bytes() for file in files_of(cache, ["climb"])}
    assert (len(after), before.items() < after.items()) == (2, True)


def test_a_worker_takes_jobs_at_once_and_fills_the_cache_behind_until_it_is_killed(cache):
    shutil.rmtree(cache.kernels)
    worker = cache.start("worker", "--concurrency", 1)
    cache("submit", EXAMPLES / "bridge.json")
    wait_until(lambda: cache.json("show", 1)["revenue"] == 35)
    assert len(list(cache.kernels.glob("*.nbc"))) < len(all_kernels()) / 2
    processes = tree_of(worker)
    wait_until(
        lambda: [
            each for each in processes if "maxtoll.runtime.kernels" in each.cmdline() and each.nice() == 19
        ]
    )
    worker.kill()
    wait_until(lambda: are_gone(processes))


def test_compile_fills_what_is_missing(cache):
    for file in files_of(cache):
        file.unlink()
    assert f"All {len(all_kernels())} kernels are in the cache; 3 had to be" in cache("compile").stdout
    assert len(files_of(cache)) == 3
