"""Liner schedules"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import knotwise as kw
from benchmarks.measure import Row, agree, faster, growth, in_new_process, seconds


def plain_grid(case: Any, step: float = 1 / 12) -> float:
    """The paper's recursion as one would write it in NumPy: a matrix of choices for each leg."""
    s, sea = case.schedule, case.schedule.sea
    opens, shortest, longest = (
        np.rint(t / step).astype(int) for t in (s.opens, s.stays.low, s.stays.high)
    )
    fewest = np.ceil(sea.miles / sea.max_knots / step - 1e-9).astype(int)
    most = np.floor(sea.miles / sea.min_knots / step + 1e-9).astype(int)
    leaves = [np.arange(1)]
    for leg in range(len(s)):
        first = max(leaves[-1][0] + fewest[leg], opens[leg]) + shortest[leg]
        last = max(leaves[-1][-1] + most[leg], opens[leg]) + longest[leg]
        leaves.append(np.arange(first, last + 1))
    leaving = np.zeros(len(leaves[-1]))
    for leg in reversed(range(len(s))):
        moves = np.arange(fewest[leg], most[leg] + 1)
        stays = np.arange(shortest[leg], longest[leg] + 1)
        arrivals = np.arange(leaves[leg][0] + moves[0], leaves[leg][-1] + moves[-1] + 1)
        departures = np.maximum(arrivals, opens[leg])[:, None] + stays
        in_port = s.port_cost * step * (departures - arrivals[:, None])
        arriving = (in_port + leaving[departures - leaves[leg + 1][0]]).mean(axis=1)
        arriving += s.late_cost[leg] * np.maximum(arrivals * step - s.closes[leg], 0)
        knots = sea.miles[leg] / (moves * step)
        fuel = sea.price[leg] * (sea.scale[leg] * knots**3 + sea.base[leg]) * moves * step / 24
        leaving = (fuel + arriving[leaves[leg][:, None] + moves - arrivals[0]]).min(axis=1)
    return float(leaving[0])


def long_service(legs: int, spread: float, samples: int = 0) -> Any:
    """A seeded schedule like liner-16's, timetabled at 13 to 17 knots."""
    random = np.random.default_rng(0)
    miles, stays = random.uniform(40, 1200, legs), random.uniform(6, 17, legs)
    opens = (miles / random.uniform(13, 17, legs) + np.append(0, stays[:-1])).cumsum()
    columns = {"distance_nm": miles, "window_open": opens, "service_hours": stays}
    calls = {name: np.append(np.nan, cells) for name, cells in columns.items()}
    calls |= {"port": np.arange(legs + 1), "weight": random.integers(1, 11, legs + 1)}
    if samples:
        observed = stays[:, None] + random.uniform(0, spread, (legs, samples))
        calls |= {
            "service_hours": [None] * (legs + 1),
            "service_samples": [None, *observed.tolist()],
        }
        return kw.load("liner-16", {"calls": calls})
    return kw.load("liner-16", {"calls": calls, "service_spread_hours": spread})


def run() -> Iterator[Row]:
    case = kw.load("liner-16")
    agree(plain_grid(case), kw.solve(case, "grid").objective)
    dp = seconds(partial(kw.solve, case))
    what = "`dp` on liner-16, to a gap of 1e-6"
    yield faster(what, dp, "plain NumPy 5-minute grid", seconds(partial(plain_grid, case)))
    yield faster(what, dp, "Knotwise's own `grid`", seconds(partial(kw.solve, case, "grid")))

    case = long_service(1000, 0)
    agree(kw.solve(case).objective, kw.solve(case, "pyomo").objective)
    dp, nlp = (seconds(partial(kw.solve, case, method)) for method in ("dp", "pyomo"))
    yield faster("`dp` on 1,000 certain legs", dp, "Pyomo and Ipopt", nlp)
    tenfold = seconds(partial(kw.solve, long_service(10_000, 0)))
    yield growth("`dp` on 10,000 certain legs", tenfold, "1,000", dp)
    few, many, most = (seconds(partial(kw.solve, long_service(n, 6))) for n in (20, 200, 2000))
    yield growth("`dp` on 200 uncertain calls", many, "20", few)
    yield growth("`dp` on 2,000 uncertain calls", most, "200", many)
    for spread, how in ((14, "take most of the slack"), (24, "make it ever later")):
        few, many = (seconds(partial(kw.solve, long_service(n, spread))) for n in (20, 200))
        yield growth(f"200 calls whose stays, spread over {spread} h, {how}", many, "20", few)
    for spread in (6, 14):
        few, many = (seconds(partial(kw.solve, long_service(n, spread, 5))) for n in (20, 200))
        yield growth(f"200 calls with 5 observed stays each, over {spread} h", many, "20", few)

    few, many = (seconds(partial(kw.simulate, "liner-16", n)) for n in (100_000, 1_000_000))
    yield growth("1,000,000 simulated voyages of liner-16, four policies", many, "100,000", few)
    code = "import knotwise as kw; kw.simulate('liner-16', {})"
    small, large = (in_new_process(code.format(n))[1] for n in (100_000, 1_000_000))
    yield Row(
        "Their peak memory", f"{large:.0f} MB", f"100,000: {small:.0f} MB", f"{large / small:.2f}x"
    )
