"""Store a small database with a release, and dump it: `python -m tests.db.released.dump MAXTOLL FORMAT`.

MAXTOLL is that release's command, installed elsewhere, and FORMAT its number. The database holds a finished
batch, a cancelled one, and one that waits. It is dumped from SQLite and from PostgreSQL.
"""

import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.commands import EXAMPLES, ROOT, clean_environment
from tests.support.servers import PostgreSQL

OTHERS = """\
{"name": "capped", "arcs": [{"from": 1, "to": 2, "cost": 1, "toll": true, "max_toll": 2.5}], "commodities": [{"origin": 1, "destination": 2, "demand": 2.5}]}
{"name": "captive", "arcs": [{"from": 1, "to": 2, "cost": 1, "toll": true}], "commodities": [{"origin": 1, "destination": 2}]}
"""  # noqa: E501


def fill(program, home, url=None):
    def maxtoll(*arguments, input=""):
        environment = clean_environment(home=home, database_url=url)
        return subprocess.check_output(
            [program, *map(str, arguments)], env=environment, input=input, text=True
        )

    maxtoll(
        "run",
        EXAMPLES / "worked-example.json",
        EXAMPLES / "ring-road.csv",
        "-",
        "--name",
        "finished",
        input=OTHERS,
    )
    maxtoll("cancel", maxtoll("submit", EXAMPLES / "bridge.json").strip())
    maxtoll("submit", "-", "--name", "waiting", input=maxtoll("generate", "tight", "--k", 4, "--shortcut"))


def dumps(program):
    with tempfile.TemporaryDirectory() as home, PostgreSQL() as server:
        fill(program, home)
        with closing(sqlite3.connect(Path(home, "maxtoll.db"))) as connection:
            yield "sqlite", "\n".join(connection.iterdump())
        fill(program, home, url := server.new_database())
        text = subprocess.check_output([server.bin / "pg_dump", "--inserts", "--no-owner", url], text=True)
        # Comments, and the commands that only psql understands.
        yield (
            "postgresql",
            "\n".join(line for line in text.splitlines() if line and not line.startswith(("--", "\\"))),
        )


if __name__ == "__main__":
    for dialect, text in dumps(sys.argv[1]):
        anonymous = re.sub(rf"{re.escape(socket.gethostname())}-\d+-\w+", "worker-1", text).replace(
            f"{ROOT}/", ""
        )
        Path(__file__).with_name(f"{sys.argv[2]}.{dialect}.sql").write_text(f"{anonymous}\n")
