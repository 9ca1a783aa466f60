import gzip
import io
import json
import random
import zipfile
from decimal import Decimal

import highspy
import networkx as nx
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxtoll
from maxtoll import InputError, Instance, Network, generators
from maxtoll.formats.files.sources import Source
from maxtoll.formats.plain import plain_draft
from maxtoll.formats.reading import Reader
from maxtoll.formats.writing import encode
from maxtoll.options import ReadOptions
from maxtoll.text import printable
from tests.solver.formats.test_other_formats import TNTP
from tests.support.commands import EXAMPLES
from tests.support.strategies import arc_lists, instance_of

WORDS = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6)
AMOUNTS = st.decimals(0, 10**6, places=9)


@st.composite
def instances(draw):
    nodes = st.sampled_from(draw(st.lists(WORDS | st.integers(-5, 2**40), min_size=1, max_size=5)))
    arcs = draw(
        st.lists(st.tuples(nodes, nodes, AMOUNTS, st.booleans(), st.none() | AMOUNTS), min_size=1, max_size=8)
    )
    used = st.sampled_from([node for arc in arcs for node in arc[:2]])
    network = Network.from_arcs(
        [(*arc[:4], arc[4] if arc[3] else None) for arc in arcs],
        zones=draw(st.lists(used, max_size=2)),
        coordinates=draw(st.dictionaries(used, st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)))),
    )
    commodities = draw(st.lists(st.tuples(used, used, AMOUNTS), min_size=1, max_size=3))
    return Instance(
        network,
        commodities,
        draw(WORDS),
        draw(st.dictionaries(WORDS, WORDS | st.integers(0, 99) | st.booleans())),
    )


def read_back(data, **options):
    return list(Reader(ReadOptions(**options)).read([Source("input", lambda: io.BytesIO(data))]))


@pytest.mark.slow
@pytest.mark.parametrize("format", ["json", "graphml"])
@settings(max_examples=120)
@given(instance=instances())
def test_a_written_instance_reads_back_equal(format, instance):
    assert read_back(encode(instance, format)) == [instance]


@settings(max_examples=60)
@given(instances())
@pytest.mark.filterwarnings("ignore:.*there is no toll arc", "ignore:.*every cost is 0")
def test_so_does_one_that_went_through_networkx(instance):
    assert maxtoll.from_networkx(maxtoll.to_networkx(instance)) == instance


@settings(max_examples=80)
@given(arc_lists(caps=True), st.sets(st.integers(0, 1)))
def test_netpricing_keeps_the_problem_though_it_has_no_names_zones_or_caps(case, zones):
    instance = instance_of(case[0], [(0, case[1], Decimal("2.5"))], zones)
    (copy,) = read_back(encode(instance, "netpricing"))
    before, after = maxtoll.solve(instance), maxtoll.solve(copy)
    assert (after.outcome, after.revenue, after.lp_bound) == (before.outcome, before.revenue, before.lp_bound)


def test_a_netpricing_file_is_written_back_as_it_was_read():
    data = encode(generators.grid(3, 3), "netpricing")
    assert encode(*read_back(data), "netpricing") == data


@settings(max_examples=40)
@given(arc_lists(caps=True), st.booleans())
def test_the_mps_file_has_the_same_optimum_on_another_solver_run(tmp_path_factory, case, subsidies):
    result = maxtoll.solve(instance_of(case[0], [(0, case[1], 2)]), subsidies=subsidies)
    path = tmp_path_factory.getbasetemp() / "model.mps"
    if result.revenue is None:
        with pytest.raises(InputError, match="no MILP"):
            maxtoll.write(result, path)
        return
    maxtoll.write(result, path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(float(result.revenue), abs=1e-4)


def test_a_priced_network_opens_in_networkx_with_numbers(tmp_path):
    maxtoll.write(maxtoll.solve(generators.worked_example()), tmp_path / "priced.graphml")
    edge = nx.read_graphml(tmp_path / "priced.graphml").edges["v3", "v4"]
    assert (edge["price"], edge["traffic"], edge["cost"], edge["toll"]) == (8.0, 1.0, 0.0, True)


def samples():
    small = generators.grid(2, 2, commodities=2, toll_share=0.3)
    table, book, archive = b"from;to;cost;toll\n1;2;1,5;yes\n1;2;4;no\n", io.BytesIO(), io.BytesIO()
    workbook = openpyxl.Workbook()
    for row in (["from", "to", "cost", "toll"], [1, 2, 1.5, True]):
        workbook.active.append(row)
    workbook.save(book)
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("a.csv", table)
    node_link = nx.node_link_data(nx.DiGraph([(1, 2, {"cost": 1, "toll": True})]), edges="edges")
    return {
        **{format: encode(small, format) for format in ("json", "netpricing", "graphml")},
        "jsonl": (EXAMPLES / "recursion.jsonl").read_bytes(), "csv": table,
        "utf-16": table.decode().encode("utf-16"),
        "tntp": TNTP.encode(), "dimacs": b"p sp 2 1\na 1 2 3\n", "node-link": json.dumps(node_link).encode(),
        "xlsx": book.getvalue(), "zip": archive.getvalue(), "gzip": gzip.compress(table, mtime=0),
    }  # fmt: skip


SHARDS = [
    b"",
    b"\0",
    b"\xff",
    b'"',
    b"-",
    b"[]",
    b"{}",
    b"null",
    b"true",
    b"1e999",
    b",",
    b"\n",
    b"<",
    b"\\ud800",
    b"\xc2\xb2",
]


@pytest.mark.parametrize("kind", samples())
def test_damaged_files_give_our_own_error_or_an_instance_that_solves(kind):
    clean, draw, refused = samples()[kind], random.Random(kind), 0
    for attempt in range(400):
        data = bytearray(clean)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(data) + 1)
            shard = draw.choice([*SHARDS, draw.randbytes(1), draw.randbytes(4)])
            data[at : at + draw.choice([0, 1, len(shard), len(shard), 8, len(data)])] = shard
        options = (
            {"origin": 1, "destination": 2} if attempt % 2 or kind not in ("json", "jsonl", "graphml") else {}
        )
        for item in read_back(bytes(data), **options):
            if isinstance(item, InputError):
                refused += 1
                assert printable(str(item)) == str(item)
            else:
                assert maxtoll.solve(item, "approx").outcome
    assert refused > 100


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["id", "x", "y", "toll"]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data(), st.booleans())
def test_any_json_value_in_any_place_is_read_or_refused(data, as_graph):
    instance = generators.grid(2, 2, commodities=1, toll_share=0.3)
    document = json.loads(encode(instance, "json"))
    if as_graph:
        document = json.loads(
            json.dumps(nx.node_link_data(maxtoll.to_networkx(instance), edges="edges"), default=float)
        )
    holder = document
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or not data.draw(st.integers(0, 2)):
            break
        holder = holder[key]
    holder[key] = data.draw(JSON)
    (item,) = read_back(json.dumps(document).encode())
    assert isinstance(item, Instance | InputError)


@settings(max_examples=150)
@given(arc_lists(), st.sampled_from([int, str, "n{}".format, "{}.0".format]))
def test_the_short_cut_for_plain_json_gives_what_the_full_reader_does(case, spelling):
    arcs = [
        {"from": spelling(u), "to": v, "cost": float(cost) if cost % 1 else int(cost), "toll": toll}
        for u, v, cost, toll, _ in case[0]
    ]
    text = json.dumps({"arcs": arcs, "commodities": [{"origin": spelling(0), "destination": case[1]}]})
    assert plain_draft(text)
    assert read_back(text.encode()) == read_back(text.replace('"arcs"', '"Arcs"').encode())
