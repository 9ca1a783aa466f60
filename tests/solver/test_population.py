import numpy as np

from maxtoll.search.population import Member, Population


def member(*paid):
    return Member(np.zeros(1), np.array(paid, float))


def values(population):
    return [each.revenue for each in population.members]


def test_of_members_that_are_alike_only_the_best_stays():
    population = Population(3, 10)
    for paid in ((100, 0), (0, 90), (101, 0), (100.5, 0), (40, 40), (30, 30)):
        population.offer(member(*paid))
    assert (values(population), population.least_revenue) == ([101, 90, 80], 80)


def test_a_population_goes_stale_only_while_its_best_stands_still():
    population, stale = Population(3, 2), []
    for newcomer in (member(100, 0), None, member(0, 110), member(0, 110.001), member(50, 50)):
        population.offer(newcomer)
        stale.append(population.is_stale)
    assert stale == [False, False, False, False, True]


def test_parents_differ_unless_there_is_only_one():
    population, random = Population(3, 2), np.random.default_rng(0)
    population.offer(only := member(9, 0))
    assert all(parent is only for parent in population.parents(random))
    population.offer(member(0, 5))
    population.offer(member(3, 3))
    pairs = {tuple(parent.revenue for parent in population.parents(random)) for _ in range(200)}
    assert pairs == {(one, other) for one in (9, 6, 5) for other in (9, 6, 5) if one != other}
