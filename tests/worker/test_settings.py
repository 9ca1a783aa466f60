import dataclasses
import os
import sqlite3
import ssl
from contextlib import closing
from pathlib import Path

import pytest

from maxtoll import InputError, ServiceError
from maxtoll_api.service import Service
from maxtoll_worker.broker import Broker
from maxtoll_worker.settings import Settings, network_file_system
from tests.support.batches import rows
from tests.support.servers import free_port


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "postgresql://user:p@ssecret@127.0.0.1/maxtoll"),
        ("DATABASE_URL", "postgresql://user:p@ss/secret@127.0.0.1/maxtoll"),
        ("DATABASE_URL", "mysql://user:secret@127.0.0.1/maxtoll"),
        ("DATABASE_URL", "sqlite://secret/maxtoll.db"),
        ("DATABASE_URL", "secret"),
        ("BROKER_URL", "redis://:12/secret@127.0.0.1"),
        ("BROKER_URL", "redis://:secret@127.0.0.1:port"),
        ("BROKER_URL", "amqp://user:secret@127.0.0.1"),
        ("BROKER_URL", "redis://127.0.0.1/1?db=2&password=secret"),
        ("BROKER_URL", "redis://127.0.0.1?secret=1"),
        ("LEASE_SECONDS", "soon"),
    ],
)
def test_a_bad_setting_is_named_before_anything_is_stored_and_shows_no_password(
    name, value, monkeypatch, tmp_path
):
    monkeypatch.setenv("MAXTOLL_HOME", str(tmp_path))
    monkeypatch.setenv(f"MAXTOLL_{name}", value)
    with pytest.raises(InputError, match=f"^MAXTOLL_{name}: ") as caught:
        Service(Settings.from_environment())
    assert "secret" not in str(caught.value)


def test_a_tls_broker_must_show_a_valid_certificate():
    broker = Broker("rediss://127.0.0.1")
    assert broker.app.connection_for_write().ssl == {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    assert broker.client.get_connection_kwargs()["ssl_cert_reqs"] == ssl.CERT_REQUIRED


def test_an_sqlite_without_returning_is_refused_by_its_version(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(ServiceError, match=r"needs 3\.35 or later"):
        Service(Settings.at(tmp_path))


def test_several_servers_may_be_listed_as_libpq_lists_them(postgres, tmp_path):
    url = postgres.new_database().replace("@", f"@127.0.0.1:{free_port()},") + "?application_name=listed"
    with closing(Service(Settings(tmp_path, url))) as service:
        assert rows(service, "SHOW application_name") == [("listed",)]


def test_a_cluster_needs_no_home_folder(monkeypatch):
    def unknown(_):
        raise KeyError

    monkeypatch.setattr("pwd.getpwuid", unknown)
    monkeypatch.setattr(os, "environ", {"MAXTOLL_DATABASE_URL": "postgresql://127.0.0.1/maxtoll"})
    with pytest.raises(InputError, match=r"^MAXTOLL_HOME: this user has no home"):
        Settings.from_environment()
    os.environ["MAXTOLL_BROKER_URL"] = "redis://127.0.0.1"
    assert list(Settings.from_environment().warnings()) == []


def test_a_private_database_beside_a_broker_and_sqlite_on_nfs_are_warned_of(tmp_path):
    (warning,) = dataclasses.replace(Settings.at(tmp_path), broker_url="redis://127.0.0.1").warnings()
    assert "MAXTOLL_DATABASE_URL is not" in warning
    (mounts := tmp_path / "mounts").write_text(
        "/dev/a / ext4 rw 0 0\nfiles:/h /our\\040homes nfs4 rw 0 0\n/dev/b /our\\040homes/local xfs rw 0 0\n"
    )
    places = "/our homes/ann/m.db", "/our homes/local/m.db", "/our homestead/m.db"
    assert [network_file_system(Path(each), mounts) for each in places] == ["nfs4", None, None]


def test_a_socks_proxy_is_passed_by_or_named(cli):
    cli.environment |= {
        "MAXTOLL_SERVER": cli.serve("serve").url,
        "ALL_PROXY": f"socks5://127.0.0.1:{free_port()}",
    }
    cli.environment = {name: value for name, value in cli.environment.items() if name.lower() != "no_proxy"}
    assert "add 127.0.0.1 to NO_PROXY" in cli("status", status=2).stderr
    cli.environment["NO_PROXY"] = "127.0.0.1"
    assert "No batches yet" in cli("status").stdout
