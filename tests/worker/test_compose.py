"""No container engine is used: the file is validated, and its services are run as plain processes."""

import json
import re
import subprocess
import sys
from functools import partial

import httpx
import yaml

from tests.support.commands import EXAMPLES, ROOT, Installation
from tests.support.servers import PASSWORD, Redis, free_port, wait_until

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def succeeds(command, environment):
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def test_the_file_is_valid_compose():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    assert subprocess.run(command).returncode == 0


def test_only_the_api_is_published_no_secret_has_a_default_and_nothing_runs_as_root():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    secrets = re.findall(r"(?<!\$)\$\{\w*(?:PASSWORD|TOKEN)(..)", FILE.read_text())
    assert set(secrets) == {":?"}
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["maxtoll"]
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["schema"]


def test_its_commands_and_environment_make_a_working_cluster(postgres, tmp_path):
    with Redis() as broker, Installation(tmp_path) as cli:
        port, database = str(free_port()), postgres.new_database().rpartition("/")[2]
        here = {
            "postgres:5432/maxtoll": f"127.0.0.1:{postgres.port}/{database}",
            "redis:6379": f"127.0.0.1:{broker.port}",
            "0.0.0.0": "127.0.0.1",
            "8000": port,
        }

        def localised(value):
            text = re.sub(
                r"\$\{\w*(:-)?[^}]*\}", lambda found: "" if found[1] else PASSWORD, json.dumps(value)
            )
            return json.loads(re.sub("|".join(map(re.escape, here)), lambda found: here[found[0]], text))

        for name in ("schema", "approx", "exact", "api"):
            service = localised(SERVICES[name])
            settings = {key.removeprefix("MAXTOLL_"): value for key, value in service["environment"].items()}
            process = cli.start(*service["command"], **settings)
            if name == "schema":
                assert process.wait(100) == 0
                continue
            program, *arguments = service["healthcheck"]["test"][1:]
            assert program == "python"
            wait_until(
                partial(succeeds, [sys.executable, *arguments], cli.environment | service["environment"])
            )
        assert httpx.get(f"http://127.0.0.1:{port}/api/v1/queues").status_code == 401
        with Installation(tmp_path / "user", server=f"http://127.0.0.1:{port}", token=PASSWORD) as user:
            assert user.json("run", EXAMPLES / "missed-optimum.json")["summary"]["missed"] == 1
