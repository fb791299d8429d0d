"""Tramp trading"""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import knotwise as kw
from benchmarks.measure import Row, agree, duration, faster, growth, in_new_process, seconds
from knotwise.solvers.native.tramp.cycles import best_cycles

MARKET = {
    "freight_spread": 0.5,
    "wait_days": 10,
    "market": [
        {"state": "slump", "freight_factor": 0.6, "mean_days": 400},
        {"state": "usual", "freight_factor": 1, "mean_days": 900},
        {"state": "boom", "freight_factor": 2, "mean_days": 250},
    ],
}


def graph(ports: int, lanes_a_port: int | None = None, seed: int = 0, **keys: Any) -> Any:
    """Seeded lanes between all pairs of ports, or a ring with lanes to random ports added."""
    random = np.random.default_rng(seed)
    origin = np.repeat(np.arange(ports), lanes_a_port or ports - 1)
    steps = np.tile(np.arange(1, (lanes_a_port or ports - 1) + 1), ports)
    if lanes_a_port:
        steps = np.where(steps == 1, 1, random.integers(1, ports, len(origin)))
    miles = random.uniform(500, 8000, len(origin))
    lanes = {
        "origin": origin,
        "destination": (origin + steps) % ports,
        "distance_nm": miles,
        "port_days": random.uniform(1, 5, len(origin)),
        "freight": miles * random.uniform(20, 120, len(origin)),
    }
    return kw.load("tramp-4", {"lanes": lanes, **keys})


def against_boost(folder: Path) -> Iterator[Row]:
    program, source = folder / "boost", Path(__file__).with_name("boost_cycle_ratio.cpp")
    command = ["g++", "-O3", "-DNDEBUG", "-march=native", "-o", str(program), str(source)]
    if not shutil.which("g++") or subprocess.run(command, capture_output=True).returncode:
        yield Row("Against Boost", "not run: it needs g++ and libboost-graph-dev")
        return
    ours, whole, theirs = [], [], []
    for seed in range(5):
        case = graph(25_000, 10, seed, **{"ship.min_knots": 14, "ship.max_knots": 14})
        net, sea = case.network, case.network.sea
        profit = net.mean_freight - sea.price * sea.fuel_t(sea.least_days)
        rows = zip(net.origin, net.destination, profit, net.least_days, strict=True)
        text = f"{len(net.ports)} {len(profit)}\n" + "\n".join(" ".join(map(str, r)) for r in rows)
        answer = subprocess.run(program, input=text, capture_output=True, text=True, check=True)
        ratio, took = map(float, answer.stdout.split())
        agree(kw.solve(case).objective, ratio, 1e-5)
        ours.append(seconds(partial(best_cycles, net, net.mean_freight), 0.5))
        whole.append(seconds(partial(kw.solve, case), 0.5))
        theirs.append(took)
    what, boost = (
        "25,000 ports and 250,000 lanes at one speed, mean of 5 graphs",
        "Boost's `maximum_cycle_ratio`",
    )
    yield faster(f"The kernel on {what}", sum(ours) / 5, boost, sum(theirs) / 5)
    yield faster(
        "All of `kw.solve` on those, bounds included", sum(whole) / 5, boost, sum(theirs) / 5
    )


def run() -> Iterator[Row]:
    case = graph(200)
    agree(kw.solve(case).objective, kw.solve(case, "pyomo").objective)
    dp, lp = (
        seconds(partial(kw.solve, case)),
        seconds(partial(kw.solve, case, "pyomo"), warm_up=False),
    )
    yield faster("`dp` on a complete graph of 200 ports", dp, "Pyomo and HiGHS", lp)
    larger = seconds(partial(kw.solve, graph(500)))
    yield growth("`dp` on 500 ports (6.3x the lanes)", larger, "200", dp)
    with tempfile.TemporaryDirectory() as folder:
        yield from against_boost(Path(folder))

    times = {ports: seconds(partial(kw.solve, graph(ports, **MARKET))) for ports in (50, 200, 500)}
    yield growth(
        "`dp` on 200 ports with random offers and 3 market states", times[200], "50", times[50]
    )
    yield growth("The same on 500 ports", times[500], "200", times[200])
    code = "from benchmarks.tramp import *; kw.solve(graph({}, **MARKET))"
    small, large = (in_new_process(code.format(ports))[1] for ports in (200, 500))
    yield Row(
        "Peak memory on 500 ports",
        f"{large:.0f} MB",
        f"200: {small:.0f} MB",
        f"{large / small:.2f}x",
    )
    sparse = seconds(partial(kw.solve, graph(25_000, 10, freight_spread=0.5)), warm_up=False)
    yield Row("`dp` on 25,000 ports and 250,000 lanes with random offers", duration(sparse))
