"""Where files hold evidence of what they mean, it is used. Where they hold none, the user is told."""

import json
from decimal import Decimal

import pytest

import maxtoll
from maxtoll import InputError, InputWarning
from maxtoll.formats.files.sources import Source, opener_of
from maxtoll.formats.toll_files import TollFile
from maxtoll.options import ReadOptions
from tests.solver.formats.test_modellers_files import arcs, folder, trips

TRIP = {"origin": 1, "destination": 2}
# The two nodes are about 111 metres apart.
NODES = "node_id,x_coord,y_coord,zone_id\n1,4.9,52.370,1\n2,4.9,52.371,2\n"
DEMAND = "o_zone_id,d_zone_id,volume\n1,2,8\n"


def links(tmp_path, text, **options):
    return maxtoll.read(folder(tmp_path, roads=text) / "roads.csv", **TRIP | options)


def ends(instance):
    return [arc[:2] for arc in arcs(instance)]


@pytest.mark.parametrize(("length", "unit"), [("120", "meter"), ("0.12", "km")])
def test_coordinates_settle_the_unit_of_length(tmp_path, length, unit):
    rows = "".join(f"{n},1,2,1,{length},60,{n % 2}\n" for n in range(1, 9))
    folder(
        tmp_path,
        link="link_id,from_node_id,to_node_id,directed,length,free_speed,toll\n" + rows,
        node=NODES,
        demand=DEMAND,
    )
    with pytest.warns(InputWarning, match=f"in the unit {unit}, which the coordinates fit"):
        assert {arc[2] for arc in arcs(maxtoll.read(tmp_path))} == {Decimal("0.12")}


@pytest.mark.parametrize(("mode", "costs"), [("B", [1]), ("b", [1, 2]), ("c", [1, 3])])
def test_letters_of_modes_differ_by_case(tmp_path, mode, costs):
    table = "a_node,b_node,direction,modes,time,toll\n1,2,1,cBb,1,1\n1,2,1,bw,2,0\n1,2,1,c,3,0\n"
    assert [arc[2] for arc in arcs(links(tmp_path, table, mode=mode))] == costs


def test_a_word_for_a_mode_is_not_taken_apart_into_letters(tmp_path):
    table = 'from,to,modes,time,toll\n1,2,"car,bus",1,1\n1,2,bicycle,2,0\n1,2,truck,3,0\n1,2,car,4,0\n'
    assert [arc[2] for arc in arcs(links(tmp_path, table))] == [1, 4]


def test_a_roundabout_is_one_way_though_no_tag_says_so(tmp_path):
    table = "u,v,highway,oneway,junction,time,toll\n1,2,primary,,roundabout,1,1\n2,3,primary,,,1,0\n"
    assert ends(links(tmp_path, table)) == [(1, 2), (2, 3), (3, 2)]


def test_another_road_in_the_opposite_direction_is_not_the_way_back(tmp_path):
    table = "u,v,osmid,oneway,time,toll\n2,1,71,False,5,0\n1,2,72,True,1,1\n"
    assert sorted(arcs(links(tmp_path, table))) == [(1, 2, 1), (1, 2, 5), (2, 1, 5)]


def test_a_column_of_directions_goes_with_its_pairs_of_columns(tmp_path):
    table = "ID,from,to,Dir,ABTime,BATime,toll\n1,1,2,1,1,,1\n2,2,1,0,4,6,0\n3,3,1,-1,,2,0\n"
    assert sorted(arcs(links(tmp_path, table))) == [(1, 2, 1), (1, 2, 6), (1, 3, 2), (2, 1, 4)]


def test_the_ends_of_links_are_found_or_named(tmp_path):
    assert ends(links(tmp_path, "A,B,time,toll\n1,2,1,1\n")) == [(1, 2)]
    table = "upstream,downstream,time,toll\n1,2,1,1\n"
    with pytest.raises(InputError, match="from_column"):
        links(tmp_path, table)
    assert ends(links(tmp_path, table, from_column="upstream", to_column="downstream")) == [(1, 2)]


def test_a_json_list_of_objects_may_be_a_table_of_links(tmp_path):
    rows = [{"A": 1, "B": 2, "time": 1, "kind": "bridge"}, {"A": 1, "B": 2, "time": 3, "kind": "ferry"}]
    (path := tmp_path / "roads.json").write_text(json.dumps(rows))
    assert maxtoll.solve(maxtoll.read(path, toll_where="kind=bridge", **TRIP)).revenue == 2


def test_links_under_any_name_use_the_table_of_nodes(tmp_path):
    folder(
        tmp_path,
        link_future="link_id,from_node_id,to_node_id,time,toll\n1,8,9,1,1\n2,1,2,1,0\n",
        node="node_id,zone_id\n1,\n2,\n8,1\n9,2\n",
        places="node_id,zone_id\n1,\n2,\n8,2\n9,1\n",
        demand=DEMAND,
    )
    scenario, demand = tmp_path / "link_future.csv", tmp_path / "demand.csv"
    assert trips(maxtoll.read(scenario, demand=demand)) == [(8, 9, 8)]
    assert trips(maxtoll.read(scenario, demand=demand, nodes=tmp_path / "places.csv")) == [(9, 8, 8)]


def test_one_zone_without_a_node_does_not_turn_zones_into_nodes(tmp_path):
    folder(
        tmp_path,
        link="from_node_id,to_node_id,time,toll\n8,9,1,1\n1,2,1,0\n2,3,1,0\n",
        node="node_id,zone_id\n1,\n2,\n3,\n8,1\n9,2\n",
        demand=DEMAND + "1,3,4\n",
    )
    with pytest.warns(InputWarning, match="no node has the zone_id 3, so 4 trips were left out"):
        assert trips(maxtoll.read(tmp_path)) == [(8, 9, 8)]


@pytest.mark.parametrize(
    "demand", ["row,column,cars\n1,1,0.0\n1,2,8\n", "o_zone_id,d_zone_id,volume\n2,1,\n1,2,8\n"]
)
@pytest.mark.filterwarnings("ignore:.*counts as no trips")
def test_trips_as_other_tools_write_them(tmp_path, demand):
    folder(tmp_path, roads="from,to,time,toll\n1,2,1,1\n", od=demand)
    assert trips(maxtoll.read(tmp_path / "roads.csv", demand=tmp_path / "od.csv")) == [(1, 2, 8)]


def test_a_toll_of_zero_on_a_free_link_is_no_toll_however_it_is_written(tmp_path):
    instance = links(tmp_path, "link_id,from,to,time,toll\na,1,2,1,1\nb,1,2,5,0\n")
    folder(tmp_path, today="link_id,toll\na,1.50\nb,0.00\n")
    tolls = TollFile(Source("today.csv", opener_of(tmp_path / "today.csv")), ReadOptions()).tolls_for(
        instance.network, "roads", within_caps=True
    )
    assert maxtoll.evaluate(instance, tolls).revenue == Decimal("1.5")
