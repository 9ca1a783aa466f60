"""Small random multigraphs, rich in zero costs, cycles, parallel arcs and ties."""

from decimal import Decimal

from hypothesis import strategies as st

from maxtoll import Instance, Network


@st.composite
def arc_lists(draw, caps=False, most_nodes=8):
    """A cheap, mostly tolled chain from 0 to the last node, with random arcs around it."""
    last = draw(st.integers(1, most_nodes - 1))
    unit = draw(st.sampled_from([Decimal(1), Decimal("0.1")]))
    nodes = st.integers(0, last)
    arcs = [(node, node + 1, draw(st.integers(0, 1)), draw(st.integers(0, 3)) > 0) for node in range(last)]
    extra = st.tuples(nodes, nodes, st.integers(0, 9), st.sampled_from([False, False, True]))
    arcs += draw(st.lists(extra, min_size=last, max_size=2 * last + 2))
    if draw(st.integers(0, 9)):
        arcs.append((0, last, draw(st.integers(5, 25)), False))
    cap = st.none() | st.integers(0, 6).map(unit.__mul__) if caps else st.none()
    return [(u, v, cost * unit, toll, draw(cap) if toll else None) for u, v, cost, toll in arcs], last


def random_shared(draw, caps=False):
    """Arcs and three commodities on a toll-free ring, from a `random.Random`."""
    count = draw.randint(4, 6)
    arcs = [(node, (node + 1) % count, draw.randint(2, 9), False, None) for node in range(count)]
    for tolled in (True, True, True, True, False):
        cap = draw.choice([None, 1, 4]) if caps and tolled else None
        arcs.append((*draw.sample(range(count), 2), draw.randint(0, 3 if tolled else 9), tolled, cap))
    return arcs, [(*draw.sample(range(count), 2), draw.randint(1, 9)) for _ in range(3)]


def random_uneven(draw, toll_arcs=3, commodities=4, nodes=6):
    """Arcs and commodities whose costs and demands each span up to twelve orders of magnitude.

    Some have ordinary numbers beside a few huge ones, as with a dummy link, and some have every size.
    """
    count, scattered, wide = draw.randint(nodes - 2, nodes), draw.random() < 0.5, draw.randint(2, 12)

    def amount(low, high, rare):
        power = draw.randint(0, wide) if scattered or draw.random() < rare else 0
        return Decimal(draw.randint(low, high)).scaleb(power - 3)

    arcs = [(node, (node + 1) % count, amount(2, 9, 0.25), False, None) for node in range(count)]
    for tolled in [True] * toll_arcs + [False] * (nodes // 3):
        cost = amount(1, 9, 0.1) if not tolled or draw.random() < 0.3 else Decimal(draw.randint(0, 3)) / 1000
        cap = amount(0, 9, 0.3) if tolled and draw.random() < 0.1 else None
        arcs.append((*draw.sample(range(count), 2), cost, tolled, cap))
    trips = [(*draw.sample(range(count), 2), amount(1, 9, 0.5).scaleb(-3)) for _ in range(commodities)]
    return arcs, trips


def instance_of(arcs, commodities, zones=()):
    return Instance(Network.from_arcs(arcs, zones=zones), commodities)
