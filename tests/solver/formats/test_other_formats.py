import json
from dataclasses import replace

import networkx as nx
import pytest

import maxtoll
from maxtoll import InputError, Network
from maxtoll.model.capacities import NO_CAPACITIES

ARCS = [{"from": 1, "to": 2, "cost": 1.5, "toll": True}, {"from": 1, "to": 2, "cost": 4}]
TRIPS = [{"origin": 1, "destination": 2}]
NATIVE = json.dumps({"arcs": ARCS, "commodities": TRIPS})
EXPECTED = Network.from_arcs([(1, 2, 1.5, True), (1, 2, 4)])
TNTP = """<NUMBER OF ZONES> 2\t
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA> ~ stray text

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1.5e+003\t7\t1\t0.15\t4\t0\t25\t1\t;
\t3\t2\t900\t8\t2\t0.15\t4\t0\t0\t1;
\t1\t2\t900\t9\t8\t0.15\t4\t0\t0\t2
"""


def write(tmp_path, text, name="input"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        NATIVE,
        json.dumps(json.loads(NATIVE), indent=2),
        NATIVE.replace('"from": 1', '"Source": "1"')
        .replace('"to": 2', '"target": 2.0')
        .replace("true", '"yes"'),
        f"[{NATIVE}]",
        f'{{"instances": [{NATIVE}]}}',
        '{"problem": {"V": 2, "K": [{"orig": 1, "dest": 2, "demand": 1, "index": 1}], "A": ['
        '{"src": 1, "dst": 2, "cost": 1.5, "toll": true}, {"src": 1, "dst": 2, "cost": 4, "toll": false}]}}',
    ],
)
def test_json_forms_give_the_same_instance_with_its_defaults(tmp_path, text):
    instance = maxtoll.read(write(tmp_path, text))
    assert (instance.network, instance.commodities) == (EXPECTED, ((1, 2, 1),))
    assert instance.name.startswith("input")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"toll"', '"tol"', "arc 0: 'tol' is not known; did you mean 'toll'"),
        ('"toll"', '"charged"', "arc 0: 'charged' is not known, and 'toll' is missing"),
        ("true", 'true, "max_tol": 1', "did you mean 'max_toll'"),
        ("true", 'true, "toll": false', "'toll' is given twice"),
        ('"origin": 1', '"origin": 1, "demnd": 5', "commodity 0: 'demnd' is not known"),
        ('"origin": 1', '"origin": 1, "demand": null', "commodity 0: demand is missing"),
        ('"commodities"', '"comodities"', "did you mean 'commodities'"),
        ("1.5", "NaN", "arc 0: cost is NaN"),
        ("1.5", "-1", "arc 0: cost is -1"),
        ("1.5", "null", "arc 0: cost is missing"),
        ("1.5", "1e999999999999999999999", "arc 0: cost is"),
        ("1.5", "9" * 5000, "arc 0: cost is 9+\\.\\.\\.; numbers must be below"),
        ("1.5", "0." + "3" * 100, "the limit is 60 digits"),
        ('"destination": 2', '"destination": 9', "commodity 0: destination 9 is not a node"),
        ("4}", "4,}", "line 1, column \\d+: this is not valid JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_document_is_refused_with_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        maxtoll.read(write(tmp_path, NATIVE.replace(old, new)))


@pytest.mark.parametrize("bad_line", [1, 2, 3])
def test_json_lines_name_the_faulty_line_wherever_it_is(tmp_path, bad_line):
    lines = [NATIVE[:-9] if number == bad_line else NATIVE for number in (1, 2, 3)]
    with pytest.raises(InputError, match=f"input, line {bad_line}, column"):
        list(maxtoll.read_all(write(tmp_path, "\n".join(lines))))


def test_read_wants_one_instance_and_read_all_takes_many(tmp_path):
    path = write(tmp_path, f"{NATIVE}\n\n{NATIVE}\n")
    assert [instance.name for instance in maxtoll.read_all(path)] == ["input-1", "input-3"]
    with pytest.raises(InputError, match="read_all"):
        maxtoll.read(path)


def test_tntp_comes_with_its_trips_nodes_and_zones(tmp_path):
    write(
        tmp_path,
        "<TOTAL OD FLOW> 9\n<END OF METADATA>\nOrigin 1\n 1 : 4.0; 2 : 5.0;\nOrigin 2\n 1 : 0.0;",
        "X_trips.tntp",
    )
    write(tmp_path, "Node\tX\tY\t;\n1\t-96.7\t43.6\t;\n", "X_node.tntp")
    path = write(tmp_path, TNTP, "X_net.tntp")
    instance = maxtoll.read(path)
    expected = Network.from_arcs(
        [(1, 3, 1, True), (3, 2, 2), (1, 2, 8)], zones=[1, 2], coordinates={1: (-96.7, 43.6)}
    )
    assert (instance.name, instance.commodities) == ("X", ((1, 2, 5),))
    assert replace(instance.network, capacities=NO_CAPACITIES) == expected
    arcs = maxtoll.read(path, toll_where="Capacity <= 900", cost_column="length").network.arcs()
    assert [(arc.cost, arc.toll) for arc in arcs] == [(7, False), (8, True), (9, True)]
    with pytest.raises(InputError, match="toll_where names 'lanes', but the columns are"):
        maxtoll.read(path, toll_where="lanes>2")


def test_a_tntp_file_that_was_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="<NUMBER OF LINKS> is 3, but it holds 2"):
        maxtoll.read(write(tmp_path, TNTP[: TNTP.rindex("\t1\t2")]))


@pytest.mark.parametrize("listed", ["0\n", "arc\n0\n", "1 3\n", "from,to\n1,3\n", "c the bridge\na 1 3 1\n"])
def test_dimacs_takes_its_toll_arcs_from_a_list(tmp_path, listed):
    graph = write(tmp_path, "c a graph\np sp 3 3\na 1 3 1\na 3 2 2\na 1 2 8\n", "g.gr")
    write(tmp_path, "p aux sp co 3\nv 1 10 20\n", "g.co")
    with pytest.raises(InputError, match="toll_arcs="):
        maxtoll.read(graph, origin=1, destination=2)
    instance = maxtoll.read(graph, origin=1, destination=2, toll_arcs=write(tmp_path, listed))
    assert (maxtoll.solve(instance).revenue, instance.network.coordinates) == (5, {1: (10, 20)})


@pytest.mark.parametrize(
    "save",
    [nx.write_graphml, lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links")))],
)
def test_graphs_that_networkx_wrote_are_read_with_their_coordinates(tmp_path, save):
    graph = nx.MultiDiGraph([(1, 2, {"weight": 1.5, "toll": True}), (1, 2, {"weight": 4.0})])
    graph.nodes[1].update(x=3.0, y=4.0)
    save(graph, tmp_path / "graph")
    network = maxtoll.read(tmp_path / "graph", origin=1, destination=2).network
    assert (list(network.arcs()), network.coordinates) == (list(EXPECTED.arcs()), {1: (3, 4)})
    graph.add_edge(2, 1, weight=1.0, tol=True)
    save(graph, tmp_path / "graph")
    with pytest.raises(InputError, match="edge 2 to 1: 'tol' is not known"):
        maxtoll.read(tmp_path / "graph", origin=1, destination=2)


@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_a_graphs_arcs_keep_the_order_of_the_file(tmp_path):
    pairs = [("a", "b"), ("c", "d"), ("a", "c")]
    links = [{"source": u, "target": v, "cost": 1, "toll": False} for u, v in pairs]
    node_link = {"directed": True, "nodes": [], "links": links}
    edges = "".join(f'<edge source="{u}" target="{v}"><data key="c">1</data></edge>' for u, v in pairs)
    key = '<key id="c" for="edge" attr.name="cost" attr.type="double"/>'
    for text in (
        json.dumps(node_link),
        f'<graphml>{key}<graph edgedefault="directed">{edges}</graph></graphml>',
    ):
        network = maxtoll.read(
            write(tmp_path, text), origin="a", destination="b", toll_where="cost>5"
        ).network
        assert [arc[:2] for arc in network.arcs()] == pairs
    undirected = node_link | {"directed": False, "commodities": [{"origin": "d", "destination": "b"}]}
    assert maxtoll.solve(maxtoll.read(write(tmp_path, json.dumps(undirected)))).routes[0].arcs == (3, 5, 0)


def test_a_misspelt_key_is_caught_when_options_pick_the_columns_too(tmp_path):
    with pytest.raises(InputError, match="arc 1: 'tol' is not known"):
        maxtoll.read(write(tmp_path, NATIVE.replace("4}", '4, "tol": true}')), cost_column="cost")


def test_an_empty_tntp_column_shifts_no_other(tmp_path):
    path = write(tmp_path, TNTP.replace("\t4\t0\t", "\t4\t\t"))
    assert [arc.toll for arc in maxtoll.read(path, origin=1, destination=2).network.arcs()] == [
        True,
        False,
        False,
    ]
