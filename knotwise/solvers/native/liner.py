"""The liner's optimal policy in continuous time, between proven bounds.

With a window [open, close], port cost c, lateness cost p and stay S, the cost to go obeys

    leaving(d)  = min over sea time x of  fuel(x) + arriving(d + x)
    arriving(t) = c (open - t)+  +  p (t - close)+  +  c E[S]  +  berthed(max(t, open))
    berthed(s)  = E[ leaving'(s + S) ]            (leaving' belongs to the next leg)

All three are convex, because no slope falls below -c. Each step is exact on the curves of
`curves.py`. Two functions a leg are then replaced by simpler ones, with a measured error. No step
can enlarge an error that it is handed, so the sum of those errors bounds the error of the answer.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from knotwise.problems.arrays import Floats, Ints
from knotwise.problems.draws import Draws
from knotwise.problems.errors import InputError, SolverError
from knotwise.problems.liner import Liner, LinerPlan
from knotwise.problems.result import Result
from knotwise.problems.schedule import Schedule
from knotwise.solvers.native import curves, liner_certain
from knotwise.solvers.native.curves import SLOPE, TIME, VALUE, put
from knotwise.solvers.native.kernels import ROUNDING, Engine, best_days, kernel, sea_cost

SMALLEST_GAP = 1e-10
_MARGIN_HOURS = 1e-3  # widens each range of times, so that slopes at its ends are the true ones


def solve(liner: Liner, *, gap: float = 1e-6) -> Result:
    return liner.result("dp", plan(liner.schedule, gap=gap))


def plan(schedule: Schedule, *, gap: float = 1e-6) -> LinerPlan:
    if not SMALLEST_GAP <= gap < 1:
        raise InputError(f"gap: {gap:g} is out of range. Give {SMALLEST_GAP:g} up to 1.")
    if schedule.stays.certain:
        return liner_certain.plan(schedule, gap)
    return _recursion(schedule, schedule.stays, gap)


def resolved_mean_policy(schedule: Schedule) -> LinerPlan:
    """The policy that, at each port, plans as if every later stay will take its mean."""
    return _recursion(replace(schedule, stays=schedule.stays.at_means()), schedule.stays, 1e-8)


def _recursion(schedule: Schedule, possible: Draws, gap: float) -> LinerPlan:
    """Solve `schedule` over all the times that the `possible` stays can lead to."""
    sea, stays = schedule.sea, schedule.stays
    route = sea.priced, sea.engine, schedule.opens, schedule.closes, schedule.late_cost
    reach, size, noise = _reach(*route, schedule.port_cost, possible.low, possible.high)
    drawn = stays.low, stays.high, stays.mean, stays.first, stays.samples
    for _ in range(40):
        # Two approximations a leg, each erring either way, share nine tenths of the gap.
        tolerance = max(0.9 * gap * size / (4 * len(schedule)), noise)
        rules, value, above, below = _backwards(
            *route, schedule.port_cost, *drawn, reach, tolerance
        )
        rounding = noise * len(schedule) / 8
        lower, upper = max(value - above - rounding, 0.0), value + below + rounding
        if upper - lower <= gap * upper or (tolerance == noise and upper - lower <= 40 * rounding):
            hours, day_values = _forwards(rules[0], rules[1], schedule.opens, stays.mean)
            return LinerPlan(
                hours, day_values, lower, upper, max(value, lower), policy=_Rules(*rules)
            )
        if tolerance == noise:
            break
        size = min(size / 2, max(lower, upper / 100))
    raise SolverError(f"dp could not close the gap to {gap:g}: it stopped at [{lower}, {upper}].")


class _Rules(Sequence[Floats]):
    """Every leg's rule, as views of one array."""

    def __init__(self, rows: Floats, ends: Ints) -> None:
        self.rows, self.ends = rows, ends

    def __len__(self) -> int:
        return len(self.ends) - 1

    def __getitem__(self, leg: Any) -> Any:
        leg = range(len(self))[leg]
        return self.rows[self.ends[leg + 1] : self.ends[leg]]


@kernel
def _reach(
    legs: Floats,
    engine: Engine,
    opens: Floats,
    closes: Floats,
    late_cost: Floats,
    port_cost: float,
    shortest: Floats,
    longest: Floats,
) -> tuple[Floats, float, float]:
    """The earliest and latest arrival at each call that an optimal policy can make.

    An hour is never worth less than -c, nor less than p - c when the ship will be late, so the
    speed rule limits how slowly it sails. Also gives the rough size of the optimum, and the
    rounding noise to expect in a cost.
    """
    reach = np.empty((len(legs), 2))
    early = late = least = most = steepest = 0.0
    for leg in range(len(legs)):
        miles, scale, base = legs[leg, 0], legs[leg, 1], legs[leg, 2]
        dawdling = best_days(-24 * port_cost, miles, scale, base, engine)
        hurrying = best_days(24 * (late_cost[leg] - port_cost), miles, scale, base, engine)
        early += miles / engine[2] - _MARGIN_HOURS
        late = max(min(late + 24 * dawdling, closes[leg]), late + 24 * hurrying, opens[leg])
        late += _MARGIN_HOURS
        reach[leg, 0], reach[leg, 1] = early, late

        thriftiest = best_days(0.0, miles, scale, base, engine)
        least += sea_cost(thriftiest, miles, scale, base, engine) + port_cost * shortest[leg]
        most += sea_cost(miles / (24 * engine[2]), miles, scale, base, engine)
        most += sea_cost(miles / (24 * engine[1]), miles, scale, base, engine)
        most += late_cost[leg] * max(late - closes[leg], 0.0)
        steepest += late_cost[leg] * (late > closes[leg])
        early, late = max(early, opens[leg]) + shortest[leg], late + longest[leg]
    most += port_cost * late
    noise = 64 * ROUNDING * (most + steepest * late) + 1e-100
    return reach, max(least, 1e-5 * most), noise


@kernel
def _fuel_curve(
    miles: float, scale: float, base: float, engine: Engine, tolerance: float
) -> tuple[Floats, float, float]:
    """The fuel bill against minus the sea time, so that its slope is the value of an hour."""
    power, slowest, hours = engine[0], miles / engine[1], miles / engine[2]
    factor = (power - 1) * power * (power + 1)
    nodes = [(0.0, 0.0, 0.0)][:0]
    missed = 0.0
    while True:
        fixed = base / 24
        moving = scale / 24 * (miles / hours) ** power
        nodes.append((-hours, (power - 1) * moving - fixed, (moving + fixed) * hours))
        if hours >= slowest:
            break
        # Higher derivatives shrink as the sea time grows, so those here bound the whole step.
        third = factor * moving / hours**2
        step = min((130 * tolerance / third) ** (1 / 3), hours / (2 * power + 6))
        missed = max(missed, third * (power + 2) / hours * step**4 / 384)
        hours = min(hours + step, slowest)
    cubics, rows = np.empty((len(nodes), 4)), 0
    for node in range(len(nodes) - 1, -1, -1):
        rows = put(cubics, rows, *nodes[node])
    curve, above, below = curves.simplify(cubics, tolerance)
    return curve, above, below + missed


@kernel
def _arriving(
    berthed: Floats, earliest: float, closes: float, late_cost: float, port_cost: float, stay: float
) -> Floats:
    """Add the stay, waiting before the first berth time, and lateness after the window closes."""
    curve, rows = np.empty((len(berthed) + 4, 4)), 0
    start, staying = berthed[0, TIME], port_cost * stay
    if earliest < start:
        value = berthed[0, VALUE] + staying
        rows = put(curve, rows, earliest, -port_cost, value + port_cost * (start - earliest))
        rows = put(curve, rows, start, -port_cost, value)
    late = closes < start
    for row in range(len(berthed)):
        time, slope, value = berthed[row, TIME], berthed[row, SLOPE], berthed[row, VALUE] + staying
        if time > closes and not late:
            late = True
            at_close = curves.evaluate(berthed, closes)
            rows = put(curve, rows, closes, at_close[0], at_close[1] + staying)
            rows = put(curve, rows, closes, at_close[0] + late_cost, at_close[1] + staying)
        if late:
            slope, value = slope + late_cost, value + late_cost * (time - closes)
        rows = put(curve, rows, time, slope, value)
    return curve[:rows]


@kernel
def _backwards(
    legs: Floats,
    engine: Engine,
    opens: Floats,
    closes: Floats,
    late_cost: Floats,
    port_cost: float,
    shortest: Floats,
    longest: Floats,
    mean: Floats,
    first: Ints,
    samples: Floats,
    reach: Floats,
    tolerance: float,
) -> tuple[tuple[Floats, Ints], float, float, float]:
    """Each leg's rule, the optimum, and the most by which that can be too high and too low."""
    rules, ends = np.empty((256 * len(legs), 4)), np.zeros(len(legs) + 1, np.int64)
    leaving = np.zeros((1, 4))  # nothing is left to pay after the last call
    too_high = too_low = 0.0
    for leg in range(len(legs) - 1, -1, -1):
        start, end = max(reach[leg, 0], opens[leg]), reach[leg, 1]
        spread = longest[leg] - shortest[leg]
        jensen = spread * (leaving[-1, SLOPE] - leaving[0, SLOPE]) / 4
        if jensen <= tolerance / 100 or spread < 1e-9:  # the mean is as good as the whole stay
            exact = curves.excerpt(leaving, start, end, mean[leg], 1.0)
            too_low += jensen
        elif first[leg] < first[leg + 1]:
            observed = samples[first[leg] : first[leg + 1]]
            exact = curves.mean_over_samples(leaving, start, end, observed)
        else:
            needed = curves.excerpt(leaving, start + shortest[leg], end + longest[leg], 0.0, 1.0)
            exact = curves.mean_over_uniform(needed, shortest[leg], spread)
        berthed, above, below = curves.simplify(exact, tolerance)
        too_high, too_low = too_high + above, too_low + below

        fuel, above, below = _fuel_curve(
            legs[leg, 0], legs[leg, 1], legs[leg, 2], engine, tolerance
        )
        too_high, too_low = too_high + above, too_low + below
        arriving = _arriving(
            berthed, reach[leg, 0], closes[leg], late_cost[leg], port_cost, mean[leg]
        )
        leaving = curves.merge(arriving, fuel, curves.BY_SLOPE)

        used = ends[leg + 1]
        ends[leg] = used + len(leaving)
        while ends[leg] > len(rules):
            rules = np.concatenate((rules, rules))
        for row in range(len(leaving)):
            for column in range(3):
                rules[used + row, column] = leaving[row, column]
            rules[used + row, 3] = -leaving[row, 3]
    return (rules, ends), curves.evaluate(leaving, 0.0)[1], too_high, too_low


@kernel
def _forwards(rules: Floats, ends: Ints, opens: Floats, stays: Floats) -> tuple[Floats, Floats]:
    hours, day_values = np.empty(len(opens)), np.empty(len(opens))
    time = 0.0
    for leg in range(len(opens)):
        slope, _, hours[leg] = curves.evaluate(rules[ends[leg + 1] : ends[leg]], time)
        day_values[leg] = 24 * slope
        time = max(time + hours[leg], opens[leg]) + stays[leg]
    return hours, day_values
