import re
import shlex
from decimal import Decimal

from tests.support.commands import ROOT


def test_inspect_says_what_was_understood_and_needs_no_toll_arcs(cli):
    text = " ".join(cli("inspect", ROOT / "docs/town").stdout.split())
    assert "Left out: 1 link, as 'allowed_uses' rules out 'car'." in text
    assert "Trips: 6 pairs with 3,250 travellers" in text
    assert "facility_type is one of: bridge, street" in text


def test_solving_says_it_too_and_that_only_the_last_condition_counts(cli):
    conditions = ["--toll-where", "length>1", "--toll-where", "facility_type=bridge"]
    said = cli("solve", ROOT / "docs/town", *conditions).stderr
    assert "--toll-where 'length>1 and facility_type=bridge'" in said
    assert "Read as GMNS: 12 arcs, 4 tolled" in said


def test_the_options_that_inspect_suggests_give_the_known_sum_for_lima(cli, reference):
    arguments = ["inspect", reference / "data/gmns/Lima", "--toll-where", "facility_type=freeway"]
    (first,) = cli.json(*arguments)
    advice = [word for text in first["warnings"] for word in shlex.split(re.search(r"--.*(?=\.$)", text)[0])]
    (second,) = cli.json(*arguments, *advice)
    assert (round(second["lp_bound"], 4), second["warnings"]) == (Decimal("6078.0159"), [])
    assert (second["trips"]["pairs"], second["captive"]["pairs"]) == (12735, 152)


def test_cars_stay_off_the_footways_of_arlington(cli, reference):
    (seen,) = cli.json(
        "inspect", reference / "data/gmns/Arlington_Signals", "--origin", 1, "--destination", 8
    )
    assert (seen["arcs"], seen["unreachable"]["pairs"]) == (10, 1)
