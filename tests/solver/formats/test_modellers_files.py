"""Networks as modellers keep them: GMNS, AequilibraE, matrices, and folders as they are published."""

import gzip
import shutil
import warnings
from decimal import Decimal

import pytest

import maxtoll
from maxtoll import InputError, InputWarning

ROADS = "from,to,cost,toll\n1,2,1,yes\n1,2,5,no\n2,3,1,no\n3,1,1,no\n"


def folder(path, **files):
    for name, text in files.items():
        (path / f"{name}.csv").write_text(text)
    return path


def arcs(instance):
    return [(arc.tail, arc.head, arc.cost) for arc in instance.network.arcs()]


def trips(instance):
    return [tuple(each) for each in instance.commodities]


def read_links(tmp_path, text, **options):
    return maxtoll.read(folder(tmp_path, link=text) / "link.csv", origin=1, destination=2, **options)


@pytest.mark.parametrize(
    ("config", "length", "speed", "minutes"),
    [("mile,mph", 2, 30, 4), ("meter,kph", 1500, 45, 2), ("Feet,MPH", 2640, 60, "0.5"), ("km,m/s", 3, 25, 2)],
)
@pytest.mark.filterwarnings("ignore:.*columns were not read")
def test_times_come_from_lengths_and_speeds_in_the_units_of_the_config(
    tmp_path, config, length, speed, minutes
):
    folder(tmp_path, config=f"long_length,speed\n{config}\n")
    instance = read_links(
        tmp_path, f"from_node_id,to_node_id,length,free_speed,toll\n1,2,{length},{speed},1\n"
    )
    assert arcs(instance) == [(1, 2, Decimal(minutes))]


@pytest.mark.filterwarnings("ignore:.*columns were not read")
def test_lengths_that_cannot_be_are_refused_with_no_config_and_doubted_with_one(tmp_path):
    links = "from_node_id,to_node_id,length,free_speed,toll\n1,2,2640,30,1\n"
    with pytest.raises(InputError, match="length_unit"):
        read_links(tmp_path, links)
    folder(tmp_path, config="long_length,speed\nmile,mph\n")
    with pytest.warns(InputWarning, match="length_unit='foot'"):
        read_links(tmp_path, links)
    assert arcs(read_links(tmp_path, links, length_unit="foot")) == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("columns", "cells", "cost"),
    [
        ("cost,VDF_fftt1", "0,7", 7),
        ("cost,free_flow_time", "3,7", 3),
        ("length,travel_time_min", "3,7", 7),
        ("length,travel_time", "3,", 3),
        ("length_km,speed_kph", "3,90", 2),
        ("length,speed", "3,90", 3),
    ],
)
@pytest.mark.filterwarnings("ignore::maxtoll.InputWarning")
def test_the_cost_is_the_column_that_a_modeller_means(tmp_path, columns, cells, cost):
    assert arcs(read_links(tmp_path, f"from,to,toll,{columns}\n1,2,1,{cells}\n")) == [(1, 2, cost)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,cost,toll,directed\n1,2,3,1,0\n2,3,4,0,\n", [(1, 2, 3), (2, 1, 3), (2, 3, 4)]),
        ("from,to,cost,toll,oneway\n1,2,3,1,no\n2,3,4,0,-1\n", [(1, 2, 3), (2, 1, 3), (3, 2, 4)]),
        ("from,to,cost,toll,oneway\n1,2,3,1,False\n2,1,4,0,False\n", [(1, 2, 3), (2, 1, 4)]),
        ("from,to,cost,toll,oneway\n1,2,3,1,B\n2,3,4,0,T\n", [(1, 2, 3), (2, 1, 3), (3, 2, 4)]),
        (
            "a_node,b_node,direction,time_ab,time_ba,toll,modes\n1,2,0,3,4,1,ct\n2,3,-1,,5,0,c\n1,3,1,1,,0,w\n",
            [(1, 2, 3), (2, 1, 4), (3, 2, 5)],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::maxtoll.InputWarning")
def test_each_way_that_a_link_runs_is_an_arc(tmp_path, text, expected):
    assert arcs(read_links(tmp_path, text)) == expected


@pytest.mark.parametrize(("mode", "costs"), [(None, [1, 2, 5]), ("walk", [3, 5]), ("truck", [1, 5])])
def test_only_links_that_the_mode_may_use_count(tmp_path, mode, costs):
    folder(tmp_path, use_group='use_group,uses\nmotor,"car, truck"\n')
    uses = ["MOTOR", "car", '"walk, bike"', "bus", ""]
    rows = "".join(f"1,2,{cost},1,{use}\n" for cost, use in enumerate(uses, 1))
    instance = read_links(tmp_path, f"from,to,cost,toll,allowed_uses\n{rows}", mode=mode)
    assert [cost for *_, cost in arcs(instance)] == costs


def test_trips_name_zones_unless_that_is_in_doubt_or_cannot_be(tmp_path):
    folder(tmp_path, link=ROADS, node="node_id,zone_id\n1,2\n2,1\n3,\n")
    assert trips(maxtoll.read(folder(tmp_path, demand="o_zone_id,d_zone_id,volume\n1,2,5\n"))) == [(2, 1, 5)]
    with pytest.warns(InputWarning, match="read as naming nodes"):
        assert trips(maxtoll.read(folder(tmp_path, demand="orig_taz,dest_taz,total\n1,3,5\n"))) == [(1, 3, 5)]
    with pytest.raises(InputError, match="trips_by='zone'"):
        maxtoll.read(folder(tmp_path, demand="origin,destination,demand\n1,2,5\n"))
    assert trips(maxtoll.read(tmp_path, trips_by="node")) == [(1, 2, 5)]
    folder(tmp_path, node="node_id,zone_id\n1,2\n2,1\n3,1\n")
    with pytest.raises(InputError, match="zone 1 has 2 nodes"):
        maxtoll.read(tmp_path, trips_by="zone")
    assert trips(maxtoll.read(tmp_path, trips_by="zone", zones_where="node_id in 1,3")) == [(3, 1, 5)]


def test_a_gmns_archive_is_one_instance_with_its_ids_names_and_shapes(tmp_path):
    town = tmp_path / "town"
    town.mkdir()
    folder(
        town,
        Link="link_id,name,from_node_id,to_node_id,directed,geometry_id,time,toll\n"
        "a 1,High St,1,2,false,g,1,1\nb,,1,2,true,,4,0\n",
        geometry='geometry_id,geometry\ng,"LINESTRING (1 1, 0 1, 0 0)"\n',
        node="node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1,1,2\n",
        demand="o_zone_id,d_zone_id,volume\n1,2,10\n",
        link_performance="from_node_id,to_node_id,travel_time\n1,2,9\n",
    )
    instance = maxtoll.read(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "town"))
    (toll,) = maxtoll.solve(instance).tolls
    assert (instance.name, toll.link_id, toll.road, toll.revenue) == ("town", "a 1", "High St", 30)
    assert [instance.network.links.shape_of(arc)[0] for arc in (0, 1)] == [(0, 0), (1, 1)]
    maxtoll.write(instance, tmp_path / "town.json")
    assert maxtoll.read(tmp_path / "town.json") == instance


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,5,\n2,0,0,7\n3,,,\n",
        "Trips in the morning\n\nO/D;3;2;1;Total\n1;0;5;0;5\n2;7;0;0;7\n3;0;0;0;0\nTotal;7;5;0;12\n",
        "origin,destination,trips\n1,2,5\n1,Total,5\n2,3,7\nTotal,,12\n",
    ],
)
def test_a_matrix_and_totals_give_the_same_trips_as_a_list(tmp_path, text):
    folder(tmp_path, roads=ROADS, od=text)
    with warnings.catch_warnings(action="error"):
        assert trips(maxtoll.read(tmp_path / "roads.csv", demand=tmp_path / "od.csv")) == [
            (1, 2, 5),
            (2, 3, 7),
        ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (",1,2,3\n1,0,5\n2,0,0,7\n", "row 2: it has 2 values under 3"),
        (",1,2,2\n1,0,5,1\n2,0,0,7\n", "row 1: destination 2 is given twice"),
        (",1,2,3\n1,0,x,1\n2,0,0,7\n", "row 2, to '2': demand is 'x'"),
    ],
)
def test_a_faulty_matrix_is_refused_with_the_place(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        maxtoll.read(folder(tmp_path, roads=ROADS, od=text) / "roads.csv", demand=tmp_path / "od.csv")


@pytest.mark.parametrize(
    ("condition", "tolled"),
    [
        ("lanes>1 and kind=main", [0]),
        ("lanes>2 or kind=side and lanes=1", [1, 2]),
        ("kind in Main, 'fifth and main'", [0, 3]),
        ("kind=fifth and main", [3]),
        ("lanes in 1,3", [1, 2, 3]),
    ],
)
def test_conditions_are_joined_by_and_and_or(tmp_path, condition, tolled):
    text = "from,to,cost,lanes,kind\n1,2,1,2,main\n1,2,1,3,side\n1,2,1,1,side\n1,2,1,1,Fifth and Main\n"
    with warnings.catch_warnings(action="ignore"):
        network = read_links(tmp_path, text, toll_where=condition).network
    assert [at for at, arc in enumerate(network.arcs()) if arc.toll] == tolled


@pytest.mark.parametrize(
    ("roads", "od", "warning"),
    [
        (ROADS.replace("yes", "no"), "o,d,trips\n1,2,1\n", "no toll arc"),
        ("from,to,cost,toll\n1,2,0,1\n", "o,d,trips\n1,2,1\n", "every cost is 0"),
        (ROADS, "o,d,trips\n1,2,1\nTotal,,9\n", "add up to 1, but its row of totals says 9"),
        (ROADS, ",1,2,3\n1,0,5,1\n2,0,0,7\n", "no row for 3"),
        (
            ROADS + "1,Harbour,1,no\nHarbour,2,1,no\nHabour,3,1,no\n",
            "o,d,trips\n1,2,1\n",
            "'Harbour' and 'Habour'",
        ),
    ],
)
def test_what_was_probably_not_meant_is_warned_of(tmp_path, roads, od, warning):
    with pytest.warns(InputWarning, match=warning):
        maxtoll.read(folder(tmp_path, roads=roads, od=od) / "roads.csv", demand=tmp_path / "od.csv")


def test_a_tntp_folder_is_one_instance_whatever_else_its_publisher_put_in(tmp_path):
    links = "<NUMBER OF LINKS> 2\n1 2 9 1 1 0 0 0 1 1 ;\n1 2 9 1 4 0 0 0 0 1 ;\n"
    (tmp_path / "Elm_network_2016.tntp").write_text(links)
    (tmp_path / "ELM_Trips_2016.tntp.gz").write_bytes(gzip.compress(b"<TOTAL OD FLOW> 3\nOrigin 1\n2 : 3;\n"))
    (tmp_path / "Elm_flow.tntp").write_text("From To Volume Cost\n1 2 3 4\n")
    (tmp_path / "elm.geojson").write_text('{"type": "FeatureCollection", "features": 1}')
    assert maxtoll.solve(maxtoll.read(tmp_path)).revenue == 9


def test_graphml_keeps_nested_graphs_defaults_and_each_of_several_graphs(tmp_path):
    edge = '<edge source="{}" target="{}"{}><data key="c">{}</data></edge>'.format
    inner = f'<node id="n"><graph edgedefault="undirected">{edge(1, 2, "", 1)}</graph></node>'
    one_way = edge(1, 2, ' directed="true"', 7)
    path = tmp_path / "plans.graphml"
    path.write_text(
        '<graphml><key id="c" attr.name="cost"/><key id="t" attr.name="toll"><default>true</default></key>'
        f'<graph edgedefault="directed">{inner}{edge(2, 3, "", 2)}</graph>'
        f'<graph edgedefault="undirected">{one_way}</graph></graphml>'
    )
    with pytest.warns(InputWarning, match="2 graphs"):
        first, second = maxtoll.read_all(path, origin=1, destination=2)
    assert (arcs(first), arcs(second)) == ([(1, 2, 1), (2, 1, 1), (2, 3, 2)], [(1, 2, 7)])
    assert first.network.toll_arc_count == 3


def test_control_characters_in_names_leave_graphml_valid(tmp_path):
    network = maxtoll.Network.from_arcs([("a\x01", "b", 1, True), ("a\x01", "b", 3)])
    maxtoll.write(maxtoll.Instance(network, [("a\x01", "b")], "x\x02"), tmp_path / "odd.graphml")
    assert trips(maxtoll.read(tmp_path / "odd.graphml")) == [("a\\x01", "b", 1)]


def test_small_tables_are_found_under_a_title_and_beside_other_columns(tmp_path):
    links = "link_id,from_node_id,to_node_id,length,free_speed\nA 1,1,2,500,30\nB,1,2,1000,30\n"
    folder(tmp_path, config="Units\n\nLong length; Speed\nmeter; kph\n", tolled="note,Link ID\nx,A 1\n")
    instance = read_links(tmp_path, links, toll_arcs=tmp_path / "tolled.csv")
    assert [(arc.cost, arc.toll) for arc in instance.network.arcs()] == [(1, True), (2, False)]
