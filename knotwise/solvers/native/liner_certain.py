"""The exact optimum of a schedule whose stays are certain.

Let an hour's worth, plus the port cost, be its *urgency*. At the optimum urgency is never
negative, is zero before a wait, falls by the lateness cost at each call that is late, changes
otherwise only where the ship arrives exactly as a window opens or closes, and ends at the port
cost. So one number, the first leg's urgency, fixes the voyage up to such a call. Too high a guess
arrives before some window opens; too low a guess runs out. The search closes in on the number
from both sides, keeps the stretch on which the two sides agree, and starts again from its end.
"""

import numpy as np

from knotwise.problems.arrays import Floats
from knotwise.problems.errors import SolverError
from knotwise.problems.liner import LinerPlan, path_costs
from knotwise.problems.schedule import Schedule
from knotwise.solvers.native.kernels import (
    ROUNDING,
    Engine,
    best_days,
    day_saving,
    inlined,
    kernel,
)

_MILES, _SCALE, _BASE, _OPENS, _CLOSES, _LATE_COST, _STAY, _SLOW_BELOW, _FAST_ABOVE = range(9)


def best_path(schedule: Schedule) -> tuple[Floats, Floats]:
    """Sea hours and the value of a day on each leg, at mean stays."""
    sea = schedule.sea
    columns = schedule.opens, schedule.closes, schedule.late_cost, schedule.stays.mean
    legs = np.column_stack((sea.priced, *columns, sea.priced[:, 1:]))
    return _optimum(legs, sea.engine, schedule.port_cost)


def plan(schedule: Schedule, gap: float) -> LinerPlan:
    hours, day_values = best_path(schedule)
    timeline, _, costs = path_costs(schedule, hours)
    cost, floor = sum(costs.values()), schedule.cost_floor(day_values)
    noise = 1e-11 * (1 + timeline.arrival[-1]) * schedule.late_cost.sum()
    if not cost - floor <= gap * cost + noise:
        raise SolverError(
            f"dp could not close the gap to {gap:g}: it stopped at [{floor}, {cost}]."
        )
    return LinerPlan(
        hours, day_values, min(floor, cost), cost + schedule.rounding(timeline.arrival, cost)
    )


@inlined
def _hours(legs: Floats, leg: int, engine: Engine, urgency: float, port_cost: float) -> float:
    miles: float = legs[leg, _MILES]
    if urgency <= legs[leg, _SLOW_BELOW]:
        return miles / engine[1]
    if urgency >= legs[leg, _FAST_ABOVE]:
        return miles / engine[2]
    day_value = 24 * (urgency - port_cost)
    return 24 * best_days(day_value, miles, legs[leg, _SCALE], legs[leg, _BASE], engine)


@inlined
def _shoot(
    legs: Floats,
    engine: Engine,
    port_cost: float,
    start: int,
    time: float,
    low: float,
    high: float,
    blend: float,
    arrivals: Floats,
    path: int,
) -> tuple[bool, int]:
    """Sail on from a guess, noting the arrivals. Says if it was too high, and on which leg.

    The guess blends two urgencies. That matters only where fuel is free, for there the sea time
    jumps between its limits at one urgency.
    """
    for leg in range(start, len(legs)):
        hours = _hours(legs, leg, engine, low, port_cost)
        if blend > 0:
            hours += blend * (_hours(legs, leg, engine, high, port_cost) - hours)
        time += hours
        arrivals[path, leg] = time
        if time < legs[leg, _OPENS]:
            return True, leg
        if time > legs[leg, _CLOSES]:
            low, high = low - legs[leg, _LATE_COST], high - legs[leg, _LATE_COST]
            if low + blend * (high - low) < 0:
                return False, leg
        time += legs[leg, _STAY]
    return low + blend * (high - low) >= port_cost, len(legs) - 1


@inlined
def _parting(
    legs: Floats, arrivals: Floats, slow: int, fast: int, start: int, end: int
) -> tuple[int, float]:
    """The first call where two paths fall either side of a window's edge, and that edge."""
    for leg in range(start, end + 1):
        closes = legs[leg, _CLOSES]
        if legs[leg, _LATE_COST] > 0 and arrivals[fast, leg] <= closes < arrivals[slow, leg]:
            return leg, closes
        if arrivals[fast, leg] < legs[leg, _OPENS] <= arrivals[slow, leg]:
            return leg, legs[leg, _OPENS]
    return end, np.nan


@kernel
def _sea_hours(legs: Floats, engine: Engine, port_cost: float) -> Floats:
    hours, arrivals = np.empty(len(legs)), np.empty((3, len(legs)))
    start, time, guess = 0, 0.0, 1.0 + abs(legs[0, _FAST_ABOVE])
    while start < len(legs):
        slow, fast, trial = 0, 1, 2
        low, high, base_low, base_high = 0.0, np.inf, 0.0, 0.0
        slow_end = fast_end = end = start
        at, blending, streak, part = 0.0, False, 0, 1.0
        for step in range(2500):
            urgencies = (base_low, base_high, at) if blending else (at, at, 0.0)
            too_high, ended = _shoot(
                legs, engine, port_cost, start, time, *urgencies, arrivals, trial
            )
            if too_high:
                high, fast_end, fast, trial, streak = at, ended, trial, fast, max(streak, 0) + 1
            else:
                low, slow_end, slow, trial, streak = at, ended, trial, slow, min(streak, 0) - 1
            if step == 0 and too_high:  # even with no urgency the ship must wait
                slow, end, part = fast, ended, 1.0
                break
            if high == np.inf:
                at = max(guess, 4 * at)
                continue
            end, edge = _parting(legs, arrivals, slow, fast, start, min(slow_end, fast_end))
            apart = arrivals[slow, end] - arrivals[fast, end]
            part = (arrivals[slow, end] - edge) / apart if edge == edge else 1.0
            agreed = apart <= 1e-13 * (1 + abs(arrivals[slow, end]))
            if agreed and edge == edge:
                break
            if high - low <= 4 * ROUNDING * (1.0 if blending else high) or high < 1e-30:
                if agreed or blending:
                    break
                blending, base_low, base_high, low, high, streak = True, low, high, 0.0, 1.0, 0
                part = 0.5
            # False position towards the edge, overshooting while one side does all the moving.
            reach = 0.5
            if edge == edge and abs(streak) < 4:
                reach = min(max(part, 1e-6), 1 - 1e-6)
                if streak > 0:
                    reach = max(1 - (1 - reach) * (1 + streak**2 / 4), reach / 2)
                else:
                    reach = min(reach * (1 + streak**2 / 4), (1 + reach) / 2)
            at = low + reach * (high - low)
        if not blending and high > 0:
            guess = high
        for leg in range(start, end + 1):
            arrival = arrivals[slow, leg] + part * (arrivals[fast, leg] - arrivals[slow, leg])
            miles = legs[leg, _MILES]
            hours[leg] = min(max(arrival - time, miles / engine[2]), miles / engine[1])
            time = max(time + hours[leg], legs[leg, _OPENS]) + legs[leg, _STAY]
        start = end + 1
    return hours


@kernel
def _urgencies(legs: Floats, engine: Engine, port_cost: float, hours: Floats) -> Floats:
    """Urgencies that fit a plan: the range that each can take, from the back, then a choice."""
    size = len(legs)
    falls, time = np.zeros((size, 2)), 0.0
    ranges = np.empty((size + 1, 2))
    for leg in range(size):
        time += hours[leg]
        near = 1e-12 * (1 + abs(time))
        opens, closes, late_cost = legs[leg, _OPENS], legs[leg, _CLOSES], legs[leg, _LATE_COST]
        falls[leg, 0] = -np.inf if time < opens + near else late_cost * (time > closes + near)
        falls[leg, 1] = late_cost * (max(time, opens) > closes - near)
        miles, low, high = legs[leg, _MILES], 0.0, np.inf
        for side in range(2):  # rounding in a short leg's time hides a range of speeds
            sailed = hours[leg] + (near if side == 0 else -near)
            if miles / engine[2] < sailed < miles / engine[1]:
                saving = day_saving(miles / sailed, legs[leg, _SCALE], legs[leg, _BASE], engine)
                urgency = max(saving / 24 + port_cost, 0.0)
                low, high = (urgency, high) if side == 0 else (low, urgency)
        ranges[leg, 0], ranges[leg, 1] = (0.0, 0.0) if time < opens - near else (low, high)
        time = max(time, opens) + legs[leg, _STAY]

    ranges[size, 0] = ranges[size, 1] = port_cost
    for leg in range(size - 1, -1, -1):
        low, high = max(ranges[leg + 1, 0] + falls[leg, 0], 0), ranges[leg + 1, 1] + falls[leg, 1]
        for side in range(2):
            ranges[leg, side] = min(max(ranges[leg, side], low), high)

    urgencies, wanted = np.empty(size), 0.0
    for leg in range(size):
        urgencies[leg] = min(max(wanted, ranges[leg, 0]), ranges[leg, 1])
        wanted = urgencies[leg] - falls[leg, 1]
    return urgencies


@kernel
def _optimum(legs: Floats, engine: Engine, port_cost: float) -> tuple[Floats, Floats]:
    for leg in range(len(legs)):
        scale, base = legs[leg, _SCALE], legs[leg, _BASE]
        legs[leg, _SLOW_BELOW] = port_cost + day_saving(engine[1], scale, base, engine) / 24
        legs[leg, _FAST_ABOVE] = port_cost + day_saving(engine[2], scale, base, engine) / 24
    hours = _sea_hours(legs, engine, port_cost)
    day_values = _urgencies(legs, engine, port_cost, hours)
    for leg in range(len(legs)):
        day_values[leg] = 24 * (day_values[leg] - port_cost)
    return hours, day_values
