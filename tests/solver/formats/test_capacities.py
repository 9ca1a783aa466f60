"""Capacities and limits, in every format that holds them."""

import highspy
import pytest

import maxtoll
from maxtoll import InputError
from tests.support.congested import express_lane

ONE_TRIP = {"origin": 1, "destination": 2}


@pytest.fixture
def read(tmp_path):
    def curves(text, name="roads.csv", **options):
        (tmp_path / name).write_text(text)
        return maxtoll.read(tmp_path / name, **ONE_TRIP, **options)

    return curves


def curves_of(instance):
    return [(arc.capacity, arc.bpr_alpha, arc.bpr_beta, arc.max_traffic) for arc in instance.network.arcs()]


TNTP = "<NUMBER OF LINKS> 2\n~ init_node term_node capacity length free_flow_time b power speed toll ;\n"
GMNS = "link_id,from_node_id,to_node_id,cost,toll,lanes,capacity"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "from,to,cost,toll,capacity\n1,2,1,1,90\n1,2,3,0,\n",
            {},
            [(90, 0.15, 4, None), (None, 0.15, 4, None)],
        ),
        (
            "from;to;cost;toll;Capacity;BPR alpha;bpr_beta;Max traffic\n1;2;1,5;1;90,5;0,5;2,5;7,5\n",
            {},
            [(90.5, 0.5, 2.5, 7.5)],
        ),
        (
            TNTP + "1 2 90 1 1 1e-70 16.8 0 1 ;\n1 2 5 1 1 0 0 0 0 ;\n",
            {"name": "a_net.tntp"},
            [(90, 1e-70, 16.8, None), (5, 0, 0, None)],
        ),
        (GMNS + "\na,1,2,1,1,3,1800\nb,1,2,3,0,,900\n", {}, [(5400, 0.15, 4, None), (900, 0.15, 4, None)]),
        (GMNS + ",VDF_cap1,VDF_alpha1,VDF_beta1\na,1,2,1,1,3,1800,5000,1,2\n", {}, [(5000, 1, 2, None)]),
        (
            GMNS + ",am\na,1,2,1,1,3,1800,70\n",
            {"capacity_column": "am", "capacity_factor": "1.1", "max_load": "0.5"},
            [(pytest.approx(77), 0.15, 4, 38.5)],
        ),
        (
            "from,to,cost,toll,capacity,max_traffic\n1,2,1,1,90,10\n1,2,1,1,90,\n1,2,1,1,,\n1,2,3,0,90,\n",
            {"max_load": 1},
            [(90, 0.15, 4, 10), (90, 0.15, 4, 90), (None, 0.15, 4, None), (90, 0.15, 4, None)],
        ),
        (
            '{"arcs": [{"from": 1, "to": 2, "cost": 1, "capacity": 9, "b": 7}]}',
            {"name": "a.json", "toll_where": "cost=1"},
            [(9, 0.15, 4, None)],
        ),
    ],
)
def test_columns(read, text, options, expected):
    assert curves_of(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,cost,toll,capacity\n1,2,1,1,90\n1,2,3,0,0\n", r"roads.csv, row 3: capacity is '0'"),
        ("from,to,cost,toll,capacity\n1,2,1,1,n/a\n1,2,3,0,-5\n", r"roads.csv, row 2: capacity is 'n/a'"),
        (
            'from,to,cost,toll,capacity\n1,2,1,1,"1,800"\n1,2,3,0,9\n',
            r"row 2: capacity is '1,800', which could be",
        ),
        (GMNS + "\na,1,2,1,1,0,1800\nb,1,2,3,0,1,9\n", r"row 2: capacity is '1800' for each of '0' lanes"),
    ],
)
def test_an_unusable_capacity_names_its_row_once_it_is_needed(read, text, message):
    instance = read(text)
    assert maxtoll.solve(instance).revenue == 2
    with pytest.raises(InputError, match=message):
        maxtoll.solve(instance, congestion=True)
    with pytest.raises(InputError, match=message):
        read(text, max_load=1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,cost,toll,max_traffic\n1,2,1,1,-3\n", {}, "row 2: max_traffic is -3"),
        (
            "from,to,cost,toll,max_traffic\n1,2,1,1,3\n1,2,1,0,3\n",
            {},
            "row 3: max_traffic is set on a toll-free arc",
        ),
        ("from,to,cost,toll,max_trafic\n1,2,1,1,3\n", {}, "did you mean 'max_traffic'"),
        ("from,to,cost,toll,capacity\n1,2,1,1,\n1,2,3,0,9\n", {"max_load": 1}, "and none has"),
        ("from,to,cost,toll\n1,2,1,1\n", {"max_load": 1}, "max_load needs capacities"),
        ("from,to,cost,toll\n1,2,1,1\n", {"capacity_column": "am"}, "capacity_column names 'am'"),
        ("from,to,cost,toll\n1,2,1,1\n", {"capacity_factor": 0}, "must be above 0"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("format", ["json", "graphml", "geojson"])
def test_exports_read_back_with_their_capacities_and_limits(tmp_path, format):
    maxtoll.write(lane := express_lane(max_traffic="30.5"), file := tmp_path / f"lane.{format}")
    options = {"toll_where": "tolled=true"} if format == "geojson" else {}
    assert curves_of(maxtoll.read(file, origin="s", destination="t", **options)) == curves_of(lane)


def test_the_milp_holds_limits_and_formats_that_cannot_refuse(tmp_path):
    maxtoll.write(express_lane(max_traffic=30), file := tmp_path / "lane.mps")
    (solver := highspy.Highs()).readModel(str(file))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(150)
    with pytest.raises(InputError, match="cannot hold limits"):
        maxtoll.write(express_lane(max_traffic=30), file, "netpricing")
    with pytest.raises(InputError, match="not linear"):
        maxtoll.write(maxtoll.solve(express_lane(), "approx", congestion=True), file)
