"""Files as people save them give the same instance as clean ones, or a message that settles the doubt."""

import gzip
import zipfile

import openpyxl
import pytest

import maxtoll
from maxtoll import InputError, Network

CLEAN = "from,to,cost,toll\nZürich,7,1.5,true\nZürich,7,1250.25,false\n7,t,2,false\n"
EXPECTED = Network.from_arcs([("Zürich", 7, 1.5, True), ("Zürich", 7, 1250.25), (7, "t", 2)])
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "digit groups with decimal commas": SEMICOLONS.replace("1250", "1.250"),
    "digit groups with spaces": SEMICOLONS.replace("1250", "1\u00a0250"),
    "quoted digit groups": CLEAN.replace("1250.25", '"1,250.25"'),
    "excel's sep line": "sep=;\n" + SEMICOLONS,
    "case and spaces": CLEAN.replace("from,to,cost,toll", " FROM , To,Cost (min) ,TOLL ").replace(
        ",7", ", 7 "
    ),
    "source and target": CLEAN.replace("from,to", "source,target"),
    "tail and head": CLEAN.replace("from,to", "tail,head"),
    "src and dst": CLEAN.replace("from,to", "src,dst"),
    "origin and destination": CLEAN.replace("from,to", "origin,destination"),
    "yes and no": CLEAN.replace("true", "Yes").replace("false", "no"),
    "1 and 0": CLEAN.replace("true", "1").replace("false", "0"),
    "TRUE and empty": CLEAN.replace("true", "TRUE").replace("false", ""),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "a title": "Roads from the city to the coast, 2026\n,,,\n" + CLEAN,
    "7.0": CLEAN.replace(",7,", ",7.0,"),
    "quoted 7": CLEAN.replace(",7,", ',"7",'),
    "an index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "gzip": gzip.compress(CLEAN.encode()),
}


def read(tmp_path, content, name="roads.dat", **options):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return maxtoll.read(path, **({} if "demand" in options else {"origin": 7, "destination": "t"}), **options)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_one(tmp_path, form):
    assert read(tmp_path, FORMS[form]).network == EXPECTED


def test_a_workbook_holds_arcs_trips_and_nodes_under_titles(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheets = {
        "Links": [["Roads"], [], ["Source", "Target", "Cost", "Toll"], ["Zürich", 7.0, 0.1 + 1.4, True],
                  ["Zürich", "7", 1250.25, "no"], [], [7, "t", "2", None]],
        "Trips": [["Origin", "Destination", "Trips"], ["Zürich", "t", 12.5], [7, "t", 0]],
        "Nodes": [["Node", "Lon", "Lat"], ["t", 8.5, 47.4]],
    }  # fmt: skip
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    instance = maxtoll.read(tmp_path / "study.xlsx")
    assert list(instance.network.arcs()) == list(EXPECTED.arcs())
    assert (instance.commodities, instance.network.coordinates) == (
        (("Zürich", "t", 12.5),),
        {"t": (8.5, 47.4)},
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('7,t,"1,234",no', r"row 2: cost is '1,234', which could be 1.234 or 1234.*decimal='point'"),
        ("7,t,1,2.50", r"row 2: toll is '2.50', an amount.*toll_where='toll>0'"),
        ("7,t,-3,no", "roads.dat, row 2: cost is -3; it must be 0 or more"),
        ("7,t,NaN,no", "row 2: cost is 'NaN'"),
        ("7,t,,no", "row 2: cost is missing"),
        ("7,t,1,perhaps", "row 2: toll is 'perhaps'"),
        ("7,t,1,5,no", "row 2: it has 5 values under 4 column names"),
        ("7,t,inf,no", "infinite_cost="),
        ("7,x,1,no", "destination 't' is not a node"),
        ('7,t,"1,5",no\n7,t,2.5,no', "row 3: cost is '2.5', but the decimal mark in this table is the comma"),
    ],
)
def test_a_doubtful_or_faulty_row_is_named_with_its_remedy(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"from,to,cost,toll\n{row}\n")


@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_the_named_option_settles_each_doubt(tmp_path):
    doubtful = 'from,to,cost,toll\n7,t,"1,234",2.50\n'
    (arc,) = read(tmp_path, doubtful, decimal="point", toll_where="toll>0").network.arcs()
    assert (arc.cost, arc.toll) == (1234, True)
    endless = "from,to,cost,toll\n7,t,1,no\nt,7,inf,no\n"
    for meaning, costs in (("closed", [1]), ("free", [1, 0])):
        assert [arc.cost for arc in read(tmp_path, endless, infinite_cost=meaning).network.arcs()] == costs
    european = "from;to;cost;toll\n7;t;1.234;no\n"
    with pytest.raises(InputError, match="decimal='point'"):
        read(tmp_path, european)
    assert next(read(tmp_path, european, decimal="comma").network.arcs()).cost == 1234
    assert read(tmp_path, CLEAN.encode("cp850"), encoding="cp850").network == EXPECTED


@pytest.mark.parametrize(
    "header", ["from,to,cost,tol", "from,to,cost,tolls", "from,to,cost,charged", "from,to,cost"]
)
def test_a_table_with_no_toll_column_is_never_read_as_toll_free(tmp_path, header):
    with pytest.raises(InputError, match="toll"):
        read(tmp_path, f"{header}\n7,t,1\n")


def test_caps_come_from_a_column_and_from_the_option(tmp_path):
    table = "from,to,cost,toll,Max Toll\n7,t,1,yes,2\n7,t,1,yes,\n7,t,9,no,\n"
    assert [arc.max_toll for arc in read(tmp_path, table).network.arcs()] == [2, None, None]
    assert [arc.max_toll for arc in read(tmp_path, table, max_toll=3).network.arcs()] == [2, 3, None]


def test_a_fault_in_the_trip_table_names_that_file_and_row(tmp_path):
    (tmp_path / "trips.csv").write_text("origin,destination,demand\n7,t,1\n7,nowhere,2\n")
    with pytest.raises(InputError, match=r"trips.csv, row 3: destination 'nowhere' is not a node"):
        read(tmp_path, CLEAN, demand=tmp_path / "trips.csv")
    (tmp_path / "trips.csv").write_text("origin,destination,demnd\n7,t,5\n")
    with pytest.raises(InputError, match="no column gives 'demand'"):
        read(tmp_path, CLEAN, demand=tmp_path / "trips.csv")


@pytest.mark.filterwarnings("ignore:.*there is no toll arc", "ignore:.*hold no instance")
def test_a_folder_and_its_archive_read_alike_and_pair_networks_with_their_trips(tmp_path):
    files = {
        "a/roads.csv": CLEAN, "a/roads_demand.csv": "o,d,trips\n7,t,4\n", "a/README": "Read me.",
        "b.json": '{"arcs": [{"from": 1, "to": 2, "cost": 1}],'
                  '"commodities": [{"origin": 1, "destination": 2}]}',
        ".hidden.json": "{", "__MACOSX/b.json": "\0",
    }  # fmt: skip
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
        archive.extractall(tmp_path / "folder")
    found = set(maxtoll.read_all(tmp_path / "folder"))
    assert found == set(maxtoll.read_all(tmp_path / "all.zip"))
    assert {(each.name, each.commodities[0].demand) for each in found} == {("roads", 4), ("b", 1)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('from,to,cost,toll,note\n7,t,9,0,"old road\n7,t,1,1,\n', "row 2: a quotation mark is not closed"),
        ('from,to,cost,toll,note\n7,t,9,0,"\n7,t,1,1,\n7,t,2,1,"\n', "row 2: a quotation mark is not closed"),
        ("from,to,cost,tollable,toll\n7,t,1,yes,0\n", "both 'toll' and 'tollable'.*toll_where="),
        ("from,to,time,travel_time_min,toll\n7,t,1,2,no\n", "'time', 'travel_time_min'.*cost_column"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table)


def test_options_tell_apart_columns_that_differ_only_in_brackets(tmp_path):
    table = "from,to,Time (AM),Time (PM),Load (AM),Load (PM)\n7,t,1,2,0,9\n"
    with pytest.warns(maxtoll.InputWarning, match=r"were not read: 'Load \(AM\)'"):
        (arc,) = read(tmp_path, table, cost_column="time (pm)", toll_where="Load (PM)>5").network.arcs()
    assert (arc.cost, arc.toll) == (2, True)
    with pytest.raises(InputError, match="cost_column names 'time'"):
        read(tmp_path, table, cost_column="time", toll_where="Load (PM)>5")


@pytest.mark.filterwarnings("ignore:.*there is no toll arc", "ignore:.*columns were not read")
def test_a_comment_is_passed_over_but_a_row_that_starts_with_a_hash_is_not(tmp_path):
    table = 'link,from,to,cost,toll,note\n# surveyed in May, June\n#12,7,t,4,,"two\nlines"\n'
    assert len(read(tmp_path, table).network) == 1


def test_a_formula_that_was_never_calculated_is_not_read_as_empty(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to", "cost", "toll"], [7, "t", 1, "=IF(C2<2,1,0)"]):
        book.active.append(row)
    book.save(tmp_path / "study.xlsx")
    with pytest.raises(InputError, match="cell D2: its formula has never been calculated"):
        maxtoll.read(tmp_path / "study.xlsx", origin=7, destination="t")


def test_ids_that_count_from_1_are_caught_by_the_nodes_beside_them(tmp_path):
    (tmp_path / "list.csv").write_text("arc,from,to\n2,Zürich,7\n")
    with pytest.raises(InputError, match=r"list.csv, row 2: arc 2 does not join these nodes"):
        read(tmp_path, CLEAN, toll_arcs=tmp_path / "list.csv")
