import sqlite3
import ssl

import pytest

from maxtoll import InputError, ServiceError
from maxtoll_api.service import Service
from maxtoll_worker.broker import Broker
from maxtoll_worker.settings import Settings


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
