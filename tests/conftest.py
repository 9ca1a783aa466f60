import pytest
from hypothesis import HealthCheck, settings

from maxtoll.runtime.kernels.filling import all_kernels, fill, load_cached
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.commands import REFERENCE, Installation
from tests.support.servers import PostgreSQL

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
Installation.afresh = False


def pytest_sessionstart(session):
    """Compile on all cores, before any test starts a process that would have to do so."""
    if not hasattr(session.config, "workerinput"):
        fill(lambda *_: None)


def pytest_collection_modifyitems(items):
    for item in items:
        on_postgresql = "postgresql" in getattr(getattr(item, "callspec", None), "id", "")
        if (
            item.path.parent.name in ("api", "cli", "worker")
            or "postgres" in item.fixturenames
            or on_postgresql
        ):
            item.add_marker("system")


@pytest.fixture(scope="session", autouse=True)
def kernels():
    load_cached()
    yield
    assert not {each.name: each.other_signatures for each in all_kernels() if each.other_signatures}


@pytest.fixture(scope="session")
def reference():
    if not (REFERENCE / "cases").is_dir():
        pytest.skip(f"the reference data is not in {REFERENCE}; set MAXTOLL_REFERENCE")
    return REFERENCE


@pytest.fixture
def cli(tmp_path):
    with Installation(tmp_path / "home") as installation:
        yield installation


@pytest.fixture(scope="session")
def postgres():
    with PostgreSQL() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'maxtoll.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def service(database_url, tmp_path):
    """The job system on an empty database, with no broker and no worker."""
    opened = Service(Settings(tmp_path, database_url))
    yield opened
    opened.close()
