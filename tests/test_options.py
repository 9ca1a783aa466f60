"""Every front end offers each option as it is declared, and words errors for its own users."""

import inspect
import pickle
import re
import subprocess
import sys
from typing import Annotated, get_args, get_origin, get_type_hints

import httpx
import pytest
import typer

import maxtoll
from maxtoll.messages import Mention, as_flag
from maxtoll.options import GROUPS, BatchOptions, Options, ReadOptions, SubmitKeywords, options_of
from maxtoll_api import Client
from maxtoll_cli.main import app
from tests.support.commands import EXAMPLES, ROOT, Installation

DECLARED = {name: each for group in GROUPS for name, each in options_of(group).items()}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("options")) as cli:
        yield cli.serve("serve").url


def test_the_typed_keywords_have_the_declared_types():
    keywords = get_type_hints(SubmitKeywords)
    declared = {
        name: kind for group in GROUPS for name, kind in get_type_hints(group, include_extras=True).items()
    }
    del declared["varied_files"], declared["start_tolls"]
    assert keywords.keys() == declared.keys()
    for name, kind in declared.items():
        if not (name in DECLARED and (DECLARED[name].is_file or DECLARED[name].is_repeated)):
            assert keywords[name] == (get_args(kind)[0] if get_origin(kind) is Annotated else kind), name


@pytest.mark.parametrize(
    ("function", "groups"),
    [
        (maxtoll.solve, [Options]),
        (maxtoll.read, [ReadOptions]),
        (maxtoll.read_all, [ReadOptions]),
        (Client.submit, GROUPS),
    ],
)
def test_signatures_spell_the_options_out(function, groups):
    parameters = inspect.signature(function).parameters
    for each in (each for group in groups for each in options_of(group).values()):
        assert parameters[each.name].default == each.default


def test_the_command_the_form_the_openapi_document_and_the_manual_have_every_option(server):
    flags = {each.name: each for each in typer.main.get_command(app).commands["submit"].params}
    body = httpx.get(f"{server}/openapi.json").json()["paths"]["/api/v1/batches"]["post"]["requestBody"]
    fields = body["content"]["multipart/form-data"]["schema"]["properties"]
    form = set(re.findall(r'<(?:input|select) name="(\w+)"', httpx.get(f"{server}/submit").text))
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("commands.md", "formats.md"))
    assert form == fields.keys() - {"from", "vary_files"} == {"files", *DECLARED}
    for name, each in DECLARED.items():
        assert (flags[name].default, flags[name].help) == (each.default, each.help.text)
        assert each.is_file or (fields[name].get("default"), fields[name]["description"]) == (
            each.default,
            each.help.text,
        )
        assert f"`{as_flag(Mention(name))}" in manual


@pytest.mark.parametrize(
    "values", [{"time_limit": 0}, {"gap": 1}, {"seed": 1.5}, {"method": "os:system"}, {"threads": "2"}]
)
def test_a_value_out_of_range_is_refused_by_its_keyword(values):
    with pytest.raises(maxtoll.InputError, match=f"^{min(values)}: ") as caught:
        Options(**values)
    assert (caught.value.kind, caught.value.option) == ("option", min(values))
    assert BatchOptions(priority=-1000).priority == -1000


def test_each_front_end_words_one_error_for_its_own_users(server, cli, tmp_path):
    file = tmp_path / "--roads.csv"
    file.write_text("from,to,cost,toll\na,b,inf,yes\n")
    with pytest.raises(maxtoll.InputError, match="say which with infinite_cost='closed' or") as caught:
        maxtoll.read(file)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.kind, error.place, error.option) == ("ambiguous", f"{file}, row 2", "infinite_cost")
    assert "say which with --infinite-cost closed or" in cli("solve", file, status=2).stderr
    cli.environment["MAXTOLL_SERVER"] = server
    assert "say which with --infinite-cost closed or" in cli("submit", file, status=2).stderr
    with pytest.raises(maxtoll.InputError, match="infinite_cost='closed'") as caught:
        Client(server).submit(file)
    assert (caught.value.kind, caught.value.option) == ("ambiguous", "infinite_cost")
    files = {"files": (file.name, file.read_bytes())}
    assert httpx.post(f"{server}/api/v1/batches", files=files).json()["error"]["field"] == "files"
    shown = httpx.post(f"{server}/submit", files=files).json()["error"]
    assert "say which with \u201cInfinite cost\u201d set to closed" in shown["message"]
    assert set(shown["fields"]) == {"infinite_cost", "cost_column"}


def test_read_passes_on_the_readers_warnings(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost,toll\nMill,b,1,yes\nmill,b,2,no\n")
    with pytest.warns(maxtoll.InputWarning, match="two different nodes") as caught:
        maxtoll.read(tmp_path / "roads.csv", origin="mill", destination="b")
    assert (caught[0].message.kind, caught[0].filename) == ("similar_nodes", __file__)


def test_the_client_loads_neither_the_database_nor_the_worker(server):
    script = (
        f"import sys; from maxtoll_api import Client; Client({server!r}).submit(sys.argv[1]); "
        "print({'maxtoll_db', 'maxtoll_worker', 'sqlalchemy', 'celery'} & sys.modules.keys())"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, EXAMPLES / "bridge.json"], text=True)
        == "set()\n"
    )
