"""The system's own PostgreSQL, Redis, PgBouncer and nginx, each on loopback with a port of its own."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

PASSWORD = "s3cret-of-the-tests"


def program(*names):
    """Debian keeps some servers out of a user's PATH."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: -float(path.parent.name))
    folders = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, versions)])
    found = next(filter(None, (shutil.which(name, path=folders) for name in names)), None)
    assert found, f"{names[0]} is not installed; run tests/install-programs"
    return Path(found)


def unprivileged(folder):
    """The options of Popen for a server that will not run as root, which is given `folder`."""
    if os.geteuid():
        return {"cwd": folder}
    nobody = pwd.getpwnam("nobody")
    for path in (folder, *folder.rglob("*")):
        os.chown(path, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "cwd": folder}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=90, what="the condition", longest_pause=0.15):
    """Return the condition's first true value."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause := min(longest_pause, 1.2 * pause))
    return value


class Server:
    process, host = None, "127.0.0.1"
    stop_signal = signal.SIGKILL

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        if self.process:
            self.process.send_signal(self.stop_signal)
            self.process.wait()
            self.process = None

    @contextmanager
    def frozen(self):
        """The kernel still accepts connections and acknowledges packets for it."""
        root = psutil.Process(self.process.pid)
        root.suspend()
        processes = [root, *root.children(recursive=True)]
        try:
            for process in processes:
                with suppress(psutil.Error):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.Error):
                    process.resume()

    def _launch(self, command, outage, **options):
        def answers():
            assert self.process.poll() is None, f"{command[0]} has exited"
            try:
                self.connect().close()
            except outage:
                return False
            return True

        self.process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
        )
        wait_until(answers, what=command[0])


class Redis(Server):
    """It keeps nothing, so it comes back empty."""

    def __init__(self, *options, host="127.0.0.1"):
        self.host, self.port, self.options = host, free_port(), options
        self.url = f"redis://:{PASSWORD}@{host}:{self.port}/0"

    @contextmanager
    def full(self):
        """It answers reads, and refuses writes."""
        with self.connect() as client:
            client.config_set("maxmemory", 1)
            try:
                yield
            finally:
                client.config_set("maxmemory", 0)

    def connect(self):
        client = redis.Redis.from_url(self.url, retry=None)
        client.ping()
        return client

    def start(self):
        options = ["--bind", self.host, "--port", str(self.port), "--save", "", "--requirepass", PASSWORD]
        self._launch(
            [program("valkey-server", "redis-server"), *options, *self.options], redis.ConnectionError
        )


class PostgreSQL(Server):
    # PostgreSQL's immediate shutdown: no checkpoint, so the next start recovers as after a crash.
    stop_signal = signal.SIGQUIT

    def __init__(self, host="127.0.0.1"):
        self.host, self.port = host, free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="maxtoll-postgres-"))
        (self.folder / "password").write_text(PASSWORD)
        self.bin, self.account = program("initdb").resolve().parent, unprivileged(self.folder)
        command = [
            self.bin / "initdb",
            "-D",
            self.folder / "data",
            "-U",
            "maxtoll",
            "-E",
            "UTF8",
            "--no-locale",
        ]
        command += ["--no-sync", "-A", "scram-sha-256", "--pwfile", self.folder / "password"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self.account)
        (self.folder / "data" / "pg_hba.conf").write_text("host all all all scram-sha-256\n")

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def url_of(self, database):
        return f"postgresql://maxtoll:{PASSWORD}@{self.host}:{self.port}/{database}"

    def connect(self, url=None):
        return psycopg.connect(url or self.url_of("postgres"), autocommit=True)

    def start(self):
        options = ["-D", self.folder / "data", "-h", self.host, "-p", str(self.port), "-k", ""]
        self._launch([self.bin / "postgres", *options], psycopg.OperationalError, **self.account)

    def new_database(self, options=""):
        name = f"test_{uuid.uuid4().hex}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url_of(name)


class PgBouncer(Server):
    """In transaction mode, in front of every database of a server."""

    def __init__(self, postgres):
        self.port, self.postgres = free_port(), postgres
        self.folder = Path(tempfile.mkdtemp(prefix="maxtoll-pgbouncer-"))
        (self.folder / "users").write_text(f'"maxtoll" "{PASSWORD}"\n')
        self.url = self.url_of(postgres.new_database().rpartition("/")[2])
        (self.folder / "settings").write_text(
            f"[databases]\n{self.url.rpartition('/')[2]} = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\nserver_login_retry = 1\n"
        )

    url_of, __exit__ = PostgreSQL.url_of, PostgreSQL.__exit__

    def connect(self):
        return psycopg.connect(self.url)

    def start(self):
        self._launch(
            [program("pgbouncer"), "settings"], psycopg.OperationalError, **unprivileged(self.folder)
        )


class Nginx(Server):
    """One server, with these `directives`. The word BACKEND in them stands for maxtoll's address."""

    def __init__(self, backend, directives="location / { proxy_pass BACKEND; }"):
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="maxtoll-nginx-"))
        self.url, kinds = (
            f"http://127.0.0.1:{self.port}",
            ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"),
        )
        (self.folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} http { access_log off; "
            + "".join(f"{kind}_temp_path {kind}; " for kind in kinds)
            + f"server {{ listen 127.0.0.1:{self.port}; {directives.replace('BACKEND', backend)} }} }}"
        )

    __exit__ = PostgreSQL.__exit__

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port))

    def start(self):
        command = [program("nginx"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]
        self._launch(command, OSError, **unprivileged(self.folder))
