import httpx
import pytest

from tests.support.commands import Installation


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    """`maxtoll up`, with no token."""
    with Installation(tmp_path_factory.mktemp("up")) as cli:
        yield cli.serve("up", "--concurrency", 1)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """`maxtoll serve` with a token, a small limit on uploads, and no worker."""
    with Installation(tmp_path_factory.mktemp("guarded"), token="open-sesame", max_upload_mb=0.1) as cli:
        yield cli.serve("serve")


@pytest.fixture
def api(up):
    with httpx.Client(base_url=f"{up.url}/api/v1", timeout=100) as client:
        yield client
