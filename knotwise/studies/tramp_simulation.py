"""Trading through random offers and a changing market: the optimal policy beside a greedy one.

Each voyage's profit is spread over its days as a level stream of equal present value. A run
measures that stream over `days`, starting after a warm-up of random length so that neither the
first port nor the phase of a cycle biases it. Discounted, the warm-up counts exactly, and the
measured stream stands for all the years after it.
"""

import math

import numpy as np

from knotwise.problems import limits
from knotwise.problems.arrays import Floats, Ints
from knotwise.problems.tramp import Tramp
from knotwise.solvers.native.kernels import Engine, best_days, discounted_days, kernel, sea_cost
from knotwise.solvers.native.tramp import dp
from knotwise.solvers.native.tramp.cycles import open_lanes
from knotwise.solvers.native.tramp.sampling import offer


def trade_policies(tramp: Tramp, runs: int, seed: int, days: float) -> dict[str, Floats]:
    network, market, offers = tramp.network, tramp.network.market, tramp.network.offers
    policy = dp.policy(network)
    busiest = policy.visits.sum() * np.diff(network.first).max() + np.abs(market.generator).max()
    mend = "Ask for fewer runs or days."
    limits.refuse_above(limits.GRID_STEPS, 2 * runs * days * busiest, "Offers to draw", mend)
    usable = open_lanes(network, np.ones(len(network.origin), dtype=bool))
    first_state = np.eye(len(market))[0] if network.rate else market.long_run
    seeds = np.random.default_rng(seed).integers(2**32, size=runs)
    lanes = network.first, network.destination, network.sea.priced, network.port_days
    drawn = offers.low, offers.high, offers.first, offers.samples
    terms = network.sea.engine, network.rate, market.factors, market.generator, first_state
    world, choices = (*lanes, *drawn, *terms), policy.choices
    worths = {"optimal": choices.worth, "best_daily_earnings": np.where(usable, 0.0, -np.inf)[None]}
    return {
        name: _trade(
            seeds,
            days,
            policy.start,
            name != "optimal",
            worth,
            choices.sea_days,
            *world,
        )
        for name, worth in worths.items()
    }


@kernel
def _pick(weights: Floats, chance: float) -> int:
    left, chosen = chance * np.maximum(weights, 0.0).sum(), 0
    for at in range(len(weights)):
        if weights[at] > 0 and left >= 0:
            left, chosen = left - weights[at], at
    return chosen


@kernel
def _greediest(
    start: int,
    freights: Floats,
    count: int,
    sea: Floats,
    port_days: Floats,
    engine: Engine,
    guess: float,
) -> tuple[int, float, float]:
    """The lane and sea days with the best earnings a day on this one voyage, and those earnings."""
    chosen, sailed = start, 0.0
    for step in range(100):
        most, earnings, scale, base, per_mile, cost = -np.inf, guess, np.nan, np.nan, 0.0, 0.0
        for lane in range(start, start + count):
            if sea[lane, 1] != scale or sea[lane, 2] != base:
                scale, base = sea[lane, 1], sea[lane, 2]
                per_mile = best_days(guess, 1.0, scale, base, engine)
                cost = sea_cost(per_mile, 1.0, scale, base, engine)
            profit = freights[lane - start] - cost * sea[lane, 0]
            daily = profit / (port_days[lane] + per_mile * sea[lane, 0])
            if daily > most:
                most, chosen, sailed = daily, lane, per_mile * sea[lane, 0]
        if step > 0 and most - earnings <= 1e-4 * abs(most):
            break
        guess = most
    return chosen, sailed, guess


@kernel
def _trade(
    seeds: Ints,
    days: float,
    start: int,
    greedy: bool,
    worth: Floats,
    sea_days: Floats,
    first: Ints,
    destination: Ints,
    sea: Floats,
    port_days: Floats,
    low: Floats,
    high: Floats,
    sampled: Ints,
    samples: Floats,
    engine: Engine,
    rate: float,
    factors: Floats,
    generator: Floats,
    first_state: Floats,
) -> Floats:
    outcomes, freights = np.empty(len(seeds)), np.empty(len(destination))
    for run in range(len(seeds)):
        # The market is drawn first, so both policies meet the same one; so are the n-th offers.
        np.random.seed(seeds[run])
        opens = days * (1 + np.random.random()) / 2
        changes = [(0.0, _pick(first_state, np.random.random()))]
        while changes[-1][0] < opens + days:
            since, state = changes[-1]
            lasts = np.random.exponential(1.0) / max(-generator[state, state], 1e-300)
            changes.append((since + lasts, _pick(generator[state], np.random.random())))
        port, day, era, early, measured, earnings = start, 0.0, 0, 0.0, 0.0, 0.0
        while day < opens + days:
            while changes[era + 1][0] <= day:
                era += 1
            state, best, lane = changes[era][1], -np.inf, first[port]
            count = first[port + 1] - first[port]
            for at in range(count):
                other = first[port] + at
                freights[at] = factors[state] * offer(
                    other, np.random.random(), low, high, sampled, samples
                )
                if greedy:
                    freights[at] += worth[0, other]
                elif freights[at] + worth[state, other] > best:
                    best, lane = freights[at] + worth[state, other], other
            sailed = sea_days[state, lane]
            if greedy:
                lane, sailed, earnings = _greediest(
                    first[port], freights, count, sea, port_days, engine, earnings
                )
            cost = sea_cost(sailed, sea[lane, 0], sea[lane, 1], sea[lane, 2], engine)
            length = port_days[lane] + sailed
            stream = (freights[lane - first[port]] - cost) / discounted_days(length, rate)
            if day < opens and rate > 0:
                early += (
                    stream * math.exp(-rate * day) * discounted_days(min(length, opens - day), rate)
                )
            measured += stream * max(min(day + length, opens + days) - max(day, opens), 0.0) / days
            port, day = destination[lane], day + length
        outcomes[run] = early + math.exp(-rate * opens) * measured / rate if rate > 0 else measured
    return outcomes
