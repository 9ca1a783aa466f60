import re
from xml.etree import ElementTree

import pytest

import maxtoll
from maxtoll import Instance, Network, generators
from maxtoll.model.answer import RatioPoint
from maxtoll.pictures import PICTURES
from maxtoll.pictures.plots import ratios_svg
from maxtoll.pictures.tree import tree_dot, tree_svg

HOSTILE = '"><script>\x1b&'


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter() if element.text]


@pytest.mark.parametrize("picture", PICTURES)
@pytest.mark.parametrize(
    "instance",
    [
        generators.worked_example(),
        generators.tight(200),
        generators.grid(7, 7, commodities=4),
        Instance(Network.from_arcs([(1, 1, 0)]), [(1, 1)]),
        Instance(
            Network.from_arcs([(1, 2, 0, True), (1, 2, 1), (3, 4, 1)], coordinates={1: (0, 0)}), [(1, 2)]
        ),
    ],
    ids=lambda instance: instance.name,
)
def test_every_picture_is_well_formed_with_finite_coordinates(instance, picture):
    svg = maxtoll.solve(instance).to_svg(picture)
    assert texts(svg)
    assert not re.search(r"\b(nan|inf)\b", svg.lower())


def test_the_arches_of_the_worked_example_show_its_cover_and_tolls():
    shown = texts(maxtoll.solve(generators.worked_example()).to_svg("arches"))
    assert {"U(0,4) = 3", "U(2,5) = 1", "t1 = 1", "t2 = 2", "t3 = 0", "t4 = 1"} <= set(shown)


def test_names_stay_text_in_every_picture_and_in_a_notebook():
    network = Network.from_arcs([(HOSTILE, "t", 1, True), (HOSTILE, "t", 3)])
    result = maxtoll.solve(Instance(network, [(HOSTILE, "t")], HOSTILE))
    assert any("<script>" in text for text in texts(result.to_svg()))
    for markup in (*map(result.to_svg, PICTURES), result._repr_html_(), "".join(tree_dot(result.trace))):
        assert "<script" not in markup
        assert "\x1b" not in markup


def test_a_large_tree_is_folded_around_the_chosen_call():
    trace = maxtoll.solve(generators.tight(512), "approx").trace
    assert sum(text.startswith("#") for text in texts(tree_svg(trace))) == 1023
    folded = [text for text in texts(tree_svg(trace, chosen=700)) if text[0] in "#+"]
    assert any(text.startswith("#700:") for text in folded)
    assert sum(1 if text[0] == "#" else int(text) for text in folded) == 1023
    assert len(folded) < 80


def test_a_job_on_the_tight_family_lies_on_the_curve_of_the_guarantee():
    root = ElementTree.fromstring(ratios_svg([RatioPoint(1, 8, 2.5, 1.0)]))
    curve = next(each for each in root.iter() if len(each.get("d", "")) > 60 and each.get("stroke-dasharray"))
    dot = next(each for each in root.iter() if each.tag.endswith("circle"))
    assert [float(dot.get("cx")), float(dot.get("cy"))] == pytest.approx(
        list(map(float, curve.get("d").split()[-2:])), abs=0.1
    )
