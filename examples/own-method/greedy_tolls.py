"""A method for maxtoll: change one toll at a time at random, and keep each change that earns no less."""

import random
import time

import maxtoll


def greedy(instance, time_limit, seed):
    draw, deadline = random.Random(seed), time.monotonic() + time_limit
    arcs = list(instance.network.arcs())
    typical = float(sum(arc.cost for arc in arcs)) / len(arcs)
    tolls, best = {number: 0 for number, arc in enumerate(arcs) if arc.toll}, 0
    yield tolls
    while tolls and time.monotonic() < deadline:
        arc = draw.choice(list(tolls))
        trial = {**tolls, arc: round(max(0, tolls[arc] + draw.gauss(0, typical)), 2)}
        revenue = maxtoll.evaluate(instance, trial, skip_captive=True).revenue
        if revenue > best:
            yield trial
        if revenue >= best:
            tolls, best = trial, revenue
