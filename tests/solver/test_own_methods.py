"""A user's own function as the method, and tolls to start from."""

import threading
import time
from decimal import Decimal

import pandas
import pytest

import maxtoll
from maxtoll import InputError, MaxtollError, generators
from maxtoll.checking.check import verify
from tests.support.batches import hard, kinds_of_note
from tests.support.congested import express_lane

EXAMPLE = generators.worked_example()


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr("maxtoll.methods.own.GRACE_SECONDS", 0.1)


def test_the_best_of_its_tolls_are_the_answer_even_below_the_approximations():
    asked = []

    def mine(instance, time_limit, seed):
        asked.append((instance, time_limit, seed))
        yield from ({7: 3}, {7: "7"}, {7: 6.5})

    result = maxtoll.solve(EXAMPLE, mine, time_limit=9, seed=4)
    assert (result.revenue, result.found_by, result.options.method, result.approximation) == (
        7,
        "mine",
        "mine",
        None,
    )
    assert (asked, [step.revenue for step in result.history]) == ([(EXAMPLE, 9, 4)], [3, 7])
    assert "approximation" not in result._repr_html_()
    verify(EXAMPLE, result)


def test_its_tolls_are_routed_under_congestion_and_must_keep_to_limits():
    lane = express_lane(max_traffic=30)
    result = maxtoll.solve(lane, lambda *_, **__: iter([{0: 10}, {0: 15}]), congestion=True)
    assert (float(result.revenue), result.found_by) == (pytest.approx(300), "lambda")
    with pytest.raises(MaxtollError, match="no tolls within the limits: arc 0"):
        maxtoll.solve(lane, lambda *_, **__: {0: 10}, congestion=True)


def spin(*_, **__):
    while True:
        pass


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda *_, **__: 1 / 0,
            "'lambda' raised ZeroDivisionError: division by zero, in test_own_methods.py, line",
        ),
        (lambda *_, **__: exit(3), "raised SystemExit"),
        (lambda instance: {}, "unexpected keyword argument 'time_limit'"),
        (lambda *_, **__: None, "of the type NoneType"),
        (lambda *_, **__: iter([]), "gave no tolls"),
        (lambda *_, **__: {0: 1}, "arc 0 is not a toll arc"),
        (lambda *_, **__: {"seven": 1}, "there is no arc 'seven'"),
        (lambda *_, **__: {7: -1}, "only subsidies allows"),
        (lambda *_, **__: {7: float("nan")}, "finite number"),
        (lambda *_, **__: {7: 0.7}, "not a multiple of the step"),
        (spin, "'spin' gave no tolls within the time limit"),
    ],
)
def test_a_failure_names_the_method_and_the_cause(function, message):
    with pytest.raises(MaxtollError, match=message) as caught:
        maxtoll.solve(EXAMPLE, function, time_limit=0.1, toll_step=0.5)
    assert caught.value.kind == "method"


def test_tolls_that_were_yielded_before_a_hang_are_kept_and_the_hang_is_ended():
    threads = []

    def hangs(*_, **__):
        threads.append(threading.current_thread())
        yield {7: 7}
        spin()

    def goes_on(*_, **__):
        while True:
            yield {7: 2}
            time.sleep(0.01)

    result = maxtoll.solve(EXAMPLE, hangs, time_limit=0.2)
    threads[0].join(10)
    assert (result.revenue, kinds_of_note(result), threads[0].is_alive()) == (7, ["overran"], False)
    assert maxtoll.solve(EXAMPLE, goes_on, time_limit=0.1).revenue == 2


@pytest.mark.parametrize("name", ["os.system", "os:system", "../x", "best"])
def test_a_name_is_never_an_import_path(name):
    with pytest.raises(InputError, match="approx, search, exact, given"):
        maxtoll.solve(EXAMPLE, name)


def test_no_method_falls_below_its_start_and_given_only_prices_it():
    good = maxtoll.solve(hard(), "search", iterations=400)
    for method in ("approx", "search", "exact", "given"):
        options = {"iterations": 0, "time_limit": 0.3}
        assert maxtoll.solve(hard(), method, start=good.tolls, **options).revenue >= good.revenue
    assert maxtoll.solve(hard(), "search", **options).revenue < good.revenue
    given = maxtoll.solve(EXAMPLE, "given", start={7: 2, 1: 50})
    assert (given.revenue, given.found_by, given.trace, given.prices()[1]) == (2, "given", (), 50)
    free = maxtoll.solve(EXAMPLE, "given", start={7: 2}, unlisted="free")
    assert free.revenue == maxtoll.evaluate(EXAMPLE, {7: 2}, unlisted="free").revenue
    assert len(free.options.start_tolls) == 4


def test_a_start_that_breaks_a_rule_is_moved_unless_it_is_given():
    lane = express_lane(max_toll=4)
    moved = maxtoll.solve(lane, "approx", start={0: 9}, toll_step=3)
    assert (moved.revenue, kinds_of_note(moved)) == (300, ["start_moved"])
    with pytest.raises(InputError, match="start: the toll of arc 0 is 9, above its max_toll"):
        maxtoll.solve(lane, "given", start={0: 9})
    with pytest.raises(InputError, match="needs the tolls"):
        maxtoll.solve(lane, "given")
    assert maxtoll.solve(express_lane(max_traffic=30), "given", start={0: 4}).outcome == "unsolved"


def test_a_results_tolls_go_to_evaluate_and_to_pandas():
    result = maxtoll.solve(EXAMPLE)
    assert maxtoll.evaluate(EXAMPLE, result.tolls).revenue == 9
    assert pandas.DataFrame(result.tolls)[["arc", "from", "toll"]].values.tolist() == [
        [1, "v1", 1],
        [3, "v3", 8],
    ]
    assert pandas.DataFrame(result.routes)["revenue"].tolist() == [Decimal(9)]
