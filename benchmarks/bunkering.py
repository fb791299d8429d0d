"""Bunkering"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import knotwise as kw
from benchmarks.liner import long_service
from benchmarks.measure import Row, duration, seconds


def service(calls: int, detours: int, seed: int) -> Any:
    """Fuel is cheaper off the route, by about what the extra miles and hours cost."""
    random, liner = np.random.default_rng(seed), long_service(calls - 1, 0)
    legs = random.choice(calls - 1, detours, replace=False)
    miles = liner.schedule.sea.miles[legs] + random.uniform(10, 120, detours)
    part = random.uniform(0.2, 0.8, detours)
    off_route = {
        "port": [f"A{at}" for at in range(detours)],
        "leg": legs + 1,
        "distance_in_nm": miles * part,
        "distance_out_nm": miles * (1 - part),
        "fuel_price": random.uniform(120, 220, detours),
        "stop_hours": np.full(detours, 3),
    }
    prices = random.uniform(175, 300, calls)
    tables = {"calls": liner.calls, "calls.fuel_price": prices, "detours": off_route}
    return kw.load("bunkering-11", tables | {"ship.tank_t": 300, "reserve_t": 20})


def run() -> Iterator[Row]:
    exact, grid = (kw.solve("bunkering-11", method).objective for method in ("pyomo", "dp"))
    times = [duration(seconds(partial(kw.solve, "bunkering-11", m))) for m in ("dp", "pyomo")]
    yield Row(
        "`dp` on bunkering-11, default grids",
        times[0],
        f"`pyomo`: {times[1]}",
        f"{grid / exact - 1:.2%} dearer",
    )
    before = None
    for calls, detours in ((15, 10), (30, 20), (60, 40), (120, 80)):
        cases = [service(calls, detours, seed) for seed in range(5)]
        if max(kw.solve(case).gap for case in cases) > 1e-6:
            raise SystemExit("A gap is above 1e-6")
        each = [seconds(partial(kw.solve, case), 0.01, warm_up=False) for case in cases]
        middle = float(np.median(each))
        what = f"`pyomo` on {calls} calls with {detours} detours, to a gap of 1e-6: median of 5"
        against = (
            (f"half the size: {duration(before)}", f"{middle / before:.1f}x the time")
            if before
            else ()
        )
        yield Row(what, f"{duration(middle)} (slowest {duration(max(each))})", *against)
        before = middle
