"""From a network to a price list, through the workers and the database."""

import re

from tests.support.commands import EXAMPLES, ROOT, Installation

TOWN = [ROOT / "docs/town", "--toll-where", "facility_type=bridge", "--value-of-time", "0.2:0.5,0.6:0.5"]


def test_a_stored_price_list_earns_the_revenue_under_either_tie_rule(database_url, tmp_path):
    rules = ["--toll-group", "name", "--toll-per", "length", "--min-toll", "0.5"]
    with Installation(tmp_path, database_url=database_url) as cli:
        cli("run", *TOWN, *rules, "--toll-step", "0.05", "--ties", "against", "--concurrency", 1)
        job = cli.json("show", 1)
        assert job["outcome"] == "optimal"
        assert [each["group"] for each in job["rates"]] == ["North Bridge", "Mill Bridge"]
        assert cli.json("verify")["failures"] == []
        cli("results", "--part", "prices", "--format", "csv", "--output", tmp_path / "prices.csv")
        given = ["evaluate", *TOWN, *rules, "--tolls", tmp_path / "prices.csv"]
        rows = cli.json(*given, "--ties", "against", "--scale", "1,100")
        assert [row["revenue"] for row in rows] == [job["revenue"], 0]
        assert cli.json(*given)["revenue"] >= job["revenue"]
        assert "the factor on all tolls" in cli("draw", 1, "--picture", "scale").stdout


def test_printed_tolls_earn_the_printed_revenue(cli, tmp_path):
    file = tmp_path / "thirds.json"
    cli("generate", "grid", "--rows", 4, "--columns", 5, "--commodities", 9, "--output", file)
    reading = [file, "--value-of-time", "0.123456789"]
    printed = cli("solve", *reading).stdout
    rows = re.findall(
        r"^ *(\d+)  \S+ +\S+ +([\d.]+) +[\d.,]+ +[\d.,]+$", printed.split("origin")[0], re.MULTILINE
    )
    (tmp_path / "typed.csv").write_text("arc,toll\n" + "".join(f"{arc},{toll}\n" for arc, toll in rows))
    earned = re.search(
        r"earn (\S+)\.\n", cli("evaluate", *reading, "--tolls", tmp_path / "typed.csv").stdout
    )[1]
    assert rows
    assert f"The best revenue is {earned}," in printed


def test_a_table_of_tolls_says_which_jobs_it_leaves_out(cli):
    arguments = [EXAMPLES / "ring-road.csv", "--toll-where", "cost>0", "--part", "tolls", "--format", "csv"]
    assert "no rows for 1 unbounded job" in cli("solve", *arguments).stderr
