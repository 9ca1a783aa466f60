"""The settings that trade time against quality. No answer's truth depends on them.

Those of the search gave the most revenue in a second on the published instances. A pair of numbers is a
range: no one value suits every instance, so each annealing run draws its own. Tolerances, and the constants
that are compiled into kernels, stay beside the code that relies on them.
"""

from dataclasses import dataclass

Range = tuple[float, float]


@dataclass(frozen=True)
class Tuning:
    # The provers, in the order in which they are tried.
    provers: tuple[str, ...] = (
        "maxtoll.exact.forced_traffic.ForcedTraffic",
        "maxtoll.exact.prefix_search.PrefixSearch",
        "maxtoll.exact.single_rate.SingleRate",
        "maxtoll.exact.milp.subsidies.SubsidyMilp",
        "maxtoll.exact.branch_and_cut.prover.BranchAndCut",
        "maxtoll.exact.milp.prover.PathMilp",
        "maxtoll.exact.rate_branching.RateBranching",
        "maxtoll.exact.route_branching.RouteBranching",
    )

    # Where a search follows, the paper's algorithm on many commodities is planned for this share of the time
    # limit and these seconds at most, since its tolls are far below the search's and its trace is stored.
    paper_share: float = 0.05
    paper_seconds: float = 0.6
    # A prover that expects to be quick gets a first try, of this share of the time and these seconds at most.
    first_try_share: float = 0.2
    first_try_seconds: float = 0.5
    # The annealer's share of the time before the provers start. With set iterations it gets more, so that
    # what they start from does not depend on timing.
    head_start: float = 0.05
    iterated_head_start: float = 0.5
    # The seconds of a prover's turn. Shorter turns would only cool the processor's caches.
    turn_seconds: float = 0.25
    # The annealer's seconds for each second of a prover that may end in time, and of one that will not.
    search_while_hopeful: float = 0.25
    search_while_hopeless: float = 3.0

    # The annealer stops after this many sweeps without a gain for each pair of a rate and a commodity, or
    # after the second number during its head start. The smallest instance counts as the third number of
    # pairs.
    patience: int = 40
    head_start_patience: int = 5
    least_size: int = 40
    # Below this many such pairs a run is mostly Python, and a second thread would only wait for the first.
    threads_from_size: int = 500

    # From this many paying commodities, the search starts with gradient ascent.
    ascent_from: int = 200
    # It makes these sweeps, within this share of the time and this part of any set iterations.
    ascent_sweeps: int = 400
    ascent_share: float = 0.4
    ascent_part: float = 0.5
    # Where the annealer does not apply, a run on a large scale has these sweeps and all the time, and the
    # runs go on until this many in a row have gained nothing.
    long_ascent_sweeps: int = 2500
    ascent_patience: int = 12
    # Under congestion, each run ends with moves of one rate at a time, if there are no more rates than this.
    most_polished_rates: int = 6
    # From this many paying pairs, or ten times as many commodities, an instance is large-scale: it gets
    # low-temperature annealing on a growing sample, no LP step, and no prover that lists routes.
    large_scale_from: int = 3000
    sample_sizes: tuple[int, int] = (10_000, 160_000)
    large_scale_temperature: Range = (0.006, 0.0001)
    large_scale_sweeps: int = 160

    # The members of a subpopulation and of the elite, and the runs without a gain after which each is stale.
    subpopulation: tuple[int, int] = (8, 60)
    elite: tuple[int, int] = (8, 30)
    # The sweeps of a run, and the number of times in it that the route pool is updated.
    founder_run: tuple[int, int] = (192, 12)
    child_run: tuple[int, int] = (24, 3)
    # A founder's first temperature, that times its first penalty, and 1 less its first spread.
    founder_temperature: Range = (0.02, 0.12)
    founder_penalty: Range = (0.06, 0.3)
    founder_least_weight: Range = (0.02, 0.5)
    founder_last_spread: float = 0.04
    child_temperature: Range = (0.015, 0.1)
    child_penalty: Range = (0.5, 12.0)
    last_temperature: float = 0.01
    last_penalty: Range = (0.2, 0.9)
    # The share of children that are made by crossover, and the share of the rates from the second parent.
    crossover_share: float = 0.25
    crossover_region: Range = (0.1, 0.5)
    # Mutation multiplies the demand of up to 1 in 12 commodities by 2 to 20, fading back to 1.
    mutation_factor: Range = (2.0, 20.0)
    commodities_per_mutation: int = 12
    # A step is coarse from this share of the mean toll. Finer ones are ignored until a run has ended.
    coarse_step: float = 0.03

    # Branch and cut takes up to this many commodities. Past that, its dense basis is slower than HiGHS's.
    most_for_branch_and_cut: int = 200
    # The routes that may be listed in all, and for each second of the time limit.
    most_routes: int = 250_000
    routes_per_second: int = 20_000
    # A commodity with more routes than this has flows in the MILP, which take less room than a list.
    most_routes_in_milp: int = 1000
    # HiGHS needs about a gigabyte for a model this large, and a second for each `nonzeros_per_second`.
    most_nonzeros: int = 1_000_000
    nonzeros_per_second: int = 10_000
    # Up to this many combinations of routes, exact branching is as quick as any prover, and leaves no gap.
    few_combinations: int = 2000
    # Up to this many price lists on a step, branching on the rates runs beside the floating-point provers.
    few_price_lists: int = 10**12
    # An instance is small up to this many paying commodities and arcs. Exact branching then gets the first
    # try.
    small: tuple[int, int] = (11, 2000)
    # Exact branching works in Python, on this many routes at most, and holds this many open boxes.
    most_exact_routes: int = 50_000
    most_boxes: int = 1_000_000

    def nonzeros_within(self, seconds: float) -> float:
        return min(self.most_nonzeros, self.nonzeros_per_second * max(5.0, seconds))


TUNING = Tuning()
