"""The paper's reduction from 3-SAT."""

import random
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from maxtoll.errors import InputError
from maxtoll.generators.parameters import member, require
from maxtoll.model.answer import Answer
from maxtoll.model.arc import Arc
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network

# The tail of a literal's toll arc, such as "c3.1:-x2".
_LITERAL = re.compile(r"c\d+\.\d+:(-?)x(\d+)")


def sat(clauses: Iterable[Sequence[int]], name: str = "sat") -> Instance:
    """An instance whose optimum is 3m - 2 exactly when the m clauses can all be satisfied.

    Args:
        clauses: Each is a list of literals: a variable's number from 1, negative if it is negated.
        name: The instance's.

    Raises:
        InputError: If there is no clause, or one is empty or holds a 0.

    >>> import maxtoll
    >>> int(maxtoll.solve(sat([(1, 2), (-1,)])).revenue)
    4
    """
    formula = [tuple(clause) for clause in clauses]
    if not formula or not all(clause and all(clause) for clause in formula):
        raise InputError("a formula needs clauses, each with literals that are not 0")
    variables = max(abs(literal) for clause in formula for literal in clause)
    return _reduce(formula, name, variables=variables, clauses=len(formula))


def random_sat(variables: int, clauses: int, *, seed: int = 0) -> Instance:
    """The reduction of a formula whose clauses each have three different variables, drawn evenly.

    Args:
        variables: How many there are to draw from.
        clauses: How many are drawn.
        seed: The same seed gives the same instance.

    Raises:
        InputError: If a size is out of its range.

    >>> random_sat(5, 20).tags["clauses"]
    20
    """
    require("variables", variables, 3)
    require("clauses", clauses, 1, 100_000)
    draw = random.Random(seed)
    formula = [
        tuple(draw.choice((-1, 1)) * each for each in draw.sample(range(1, variables + 1), 3))
        for _ in range(clauses)
    ]
    name = f"sat-{variables}-{clauses}-s{seed}"
    return _reduce(formula, name, variables=variables, clauses=clauses, seed=seed)


def _reduce(formula: list[tuple[int, ...]], name: str, **tags: int) -> Instance:
    def arcs() -> Iterable[Arc]:
        heads: dict[int, list[str]] = defaultdict(list)
        for number, clause in enumerate(formula, 1):
            entry, leave = f"in{number}", f"out{number}"
            if number > 1:
                yield Arc(f"out{number - 1}", entry, 2)
                yield Arc(f"out{number - 1}", entry, 0, True)
            yield Arc(entry, leave, 1)
            tails = [
                f"c{number}.{place}:{'-' if literal < 0 else ''}x{abs(literal)}"
                for place, literal in enumerate(clause, 1)
            ]
            for literal, tail in zip(clause, tails, strict=True):
                yield from (Arc(entry, tail, 0), Arc(tail, f"{tail}'", 0, True), Arc(f"{tail}'", leave, 0))
                yield from (Arc(head, tail, 1) for head in heads[-literal])
            for literal, tail in zip(clause, tails, strict=True):
                heads[literal].append(f"{tail}'")

    return member("sat", Network.from_arcs(arcs()), [("in1", f"out{len(formula)}")], name, **tags)


def assignment(result: Answer) -> dict[int, bool] | None:
    """The truth values that a route earning 3m - 2 spells out, or None if it earns less.

    A variable that is left out may take either value.

    Args:
        result: The result of an instance from `sat` or `random_sat`.

    >>> import maxtoll
    >>> assignment(maxtoll.solve(sat([(1, 2), (-1,)])))
    {1: False, 2: True}
    """
    if result.tags.get("family") != "sat" or result.revenue != result.lp_bound:
        return None
    literals = filter(None, (_LITERAL.fullmatch(str(toll.tail)) for toll in result.tolls))
    return dict(sorted((int(literal[2]), not literal[1]) for literal in literals))
