import gzip
import io
import json
import zipfile

import pytest

import maxtoll
from maxtoll import InputError
from maxtoll.model import limits


def refusal(tmp_path, data):
    (tmp_path / "input").write_bytes(data)
    with pytest.raises(InputError) as caught:
        maxtoll.read(tmp_path / "input", origin=1, destination=2)
    return str(caught.value)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.zip", data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_file_that_unpacks_too_well_is_refused(tmp_path, pack):
    assert "600 times its size" in refusal(tmp_path, pack(b" " * 40 * 2**20))


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_archives_within_archives_end_at_the_limit(tmp_path, pack):
    data = b"from,to,cost,toll\n1,2,3,no\n"
    for _ in range(limits.ARCHIVE_DEPTH):
        data = pack(data)
    (tmp_path / "deep").write_bytes(data)
    assert len(maxtoll.read(tmp_path / "deep", origin=1, destination=2).network) == 1
    assert "nested deeper than the limit of 3" in refusal(tmp_path, pack(data))


@pytest.mark.parametrize(
    "data",
    [b"[" * 100_000, b'{"arcs": ' + b"[" * 40 + b"]" * 40 + b"}", b"<graphml>" + b"<a>" * 100_000],
    ids=len,
)
def test_deep_nesting_is_refused(tmp_path, data):
    assert "nested deeper than the limit of 32" in refusal(tmp_path, data)


def test_xml_entities_are_not_expanded(tmp_path):
    assert "declares entities" in refusal(
        tmp_path, b'<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>'
    )


@pytest.mark.parametrize("data", [b"{" + b" " * 5000, b"from,to,cost,toll\n" + b"1,2,3,no\n" * 600], ids=len)
def test_a_document_past_the_size_limit_is_refused(tmp_path, monkeypatch, data):
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 4000)
    assert "larger than the limit" in refusal(tmp_path, data)


@pytest.mark.parametrize(
    "data",
    [
        json.dumps({"arcs": [{"from": 1, "to": 2, "cost": 1}] * 11}).encode(),
        b"from,to,cost,toll\n" + b"1,2,3,no\n" * 11,
        b"p sp 2 11\n",
    ],
    ids=len,
)
def test_too_many_arcs_are_refused(tmp_path, monkeypatch, data):
    monkeypatch.setattr(limits, "ARCS", 10)
    assert "more than the limit of 10" in refusal(tmp_path, data)
