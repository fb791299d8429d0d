"""Algorithms 1 and 2 of Ge, Beullens and Hudson (2021), with each speed from its own condition.

Let Y be the worth of the later legs over and above the future's, r the daily rate, and T a leg's
length in days. Going backwards, each leg maximises

    (receipts + Y) exp(-r T)  -  (hire + future) (1 - exp(-r T)) / r  -  outlay(T),

so at the optimum a day is worth (hire + future + r (receipts + Y)) exp(-r T), and the speed rule
gives T from that worth. The function need not be concave, so every such fixed point is found and
the best one kept. An amount a day is the `future` at which the journey's Y is zero.
"""

import math
from typing import Any

import numpy as np

from knotwise.problems import voyage_result
from knotwise.problems.arrays import Floats
from knotwise.problems.errors import SolverError
from knotwise.problems.journey import Sailing
from knotwise.problems.result import Result
from knotwise.problems.voyage import Voyage
from knotwise.solvers.native.kernels import (
    Engine,
    best_days,
    discounted_days,
    inlined,
    kernel,
    sea_cost,
)

_SEA, _ECA, _PORT_DAYS, _OUTLAY, _START_WORTH, _RECEIPTS = 0, 3, 6, 7, 8, 9
_MOST_ITERATIONS = 100
_ONCE: Any = np.int64(1)  # for a plain 1, Numba would compile `_chain` a second time


def solve(voyage: Voyage) -> Result:
    if endless := voyage.steady_state:
        return voyage_result.after_steady_state(voyage, solve(endless), solve)
    journey = voyage.journey
    money = journey.port_days, journey.fixed_outlay, journey.start_worth, journey.receipts
    legs = np.column_stack((journey.sea.priced, journey.eca.priced, *money))
    terms = legs, journey.sea.engine, journey.rate, journey.hire
    iterations: list[tuple[float, float]] = []
    if voyage.is_ratio:
        days, steps, headroom = _steady_state(*terms)
        iterations = [(ratio, surplus) for ratio, surplus in steps.tolist()]
        if len(iterations) == _MOST_ITERATIONS:
            raise SolverError(f"dp did not settle on a profit a day in {len(steps)} iterations.")
    else:
        days, headroom = _chain(*terms, voyage.future_per_day, voyage.journeys)[0], 0.0
    sailing = Sailing(journey, days[0], days[1])
    return voyage_result.result(voyage, "dp", sailing, headroom, iterations)


@inlined
def _sea_days(legs: Floats, leg: int, engine: Engine, day_value: float) -> tuple[float, float]:
    outside = best_days(
        day_value, legs[leg, _SEA], legs[leg, _SEA + 1], legs[leg, _SEA + 2], engine
    )
    if legs[leg, _ECA] == 0:
        return outside, 0.0
    inside = best_days(day_value, legs[leg, _ECA], legs[leg, _ECA + 1], legs[leg, _ECA + 2], engine)
    return outside, inside


@inlined
def _day_value(
    legs: Floats, leg: int, engine: Engine, rate: float, stake: float, at: float
) -> float:
    """The worth of a day, if the speeds are those that suit the worth `at`."""
    outside, inside = _sea_days(legs, leg, engine, at)
    return stake * math.exp(-rate * (legs[leg, _PORT_DAYS] + outside + inside))


@kernel
def _chain(
    legs: Floats, engine: Engine, rate: float, hire: float, future: float, repeats: int
) -> tuple[Floats, float]:
    """Sea days outside and inside the ECA for each repeat and leg, and the first leg's Y."""
    days, ahead = np.empty((2, repeats, len(legs))), 0.0
    for repeat in range(repeats - 1, -1, -1):
        for leg in range(len(legs) - 1, -1, -1):
            postponed = legs[leg, _RECEIPTS] + ahead
            stake = (hire + future + rate * postponed) / legs[leg, _START_WORTH]
            ahead = -np.inf
            # `_day_value` is monotone, so an interval's fixed points lie between its ends' images.
            pending = [(min(stake, 0.0), max(stake, 0.0))]
            while pending:
                low, high = pending.pop()
                one = _day_value(legs, leg, engine, rate, stake, low if low else stake * 1e-300)
                other = _day_value(legs, leg, engine, rate, stake, high if high else stake * 1e-300)
                width, low, high = high - low, max(low, min(one, other)), min(high, max(one, other))
                near = 1e-11 * max(abs(low), abs(high), 1e-250)
                if high - low > max(near, width / 2):
                    pending.append((low, (low + high) / 2))
                    pending.append(((low + high) / 2, high))
                elif high - low > near:
                    pending.append((low, high))
                elif high - low >= -near:
                    outside, inside = _sea_days(legs, leg, engine, (low + high) / 2)
                    outlay: float = legs[leg, _OUTLAY]
                    for at, sailed in ((_SEA, outside), (_ECA, inside)):
                        outlay += sea_cost(
                            sailed, legs[leg, at], legs[leg, at + 1], legs[leg, at + 2], engine
                        )
                    length = legs[leg, _PORT_DAYS] + outside + inside
                    worth = postponed * math.exp(-rate * length) - outlay * legs[leg, _START_WORTH]
                    worth -= (hire + future) * discounted_days(length, rate)
                    if worth > ahead:
                        ahead, days[0, repeat, leg], days[1, repeat, leg] = worth, outside, inside
    return days, ahead


@kernel
def _steady_state(
    legs: Floats, engine: Engine, rate: float, hire: float
) -> tuple[Floats, Floats, float]:
    """Raise the future to the journey's own annuity until that gains nothing more."""
    steps, future, count = np.empty((_MOST_ITERATIONS, 2)), 0.0, 0
    while True:
        days, surplus = _chain(legs, engine, rate, hire, future, _ONCE)
        steps[count, 0], steps[count, 1] = future, surplus
        count += 1
        length = 0.0
        for leg in range(len(legs)):
            length += legs[leg, _PORT_DAYS] + days[0, 0, leg] + days[1, 0, leg]
        gain = surplus / discounted_days(length, rate)
        # From the second step on the future only rises, so any fall is rounding.
        if (count > 1 and gain <= 1e-14 * (abs(future) + hire)) or count == _MOST_ITERATIONS:
            return days, steps[:count], surplus
        future += gain
