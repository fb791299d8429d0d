"""From a tramp's policy to its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from knotwise.problems.answer import LazyTable
from knotwise.problems.arrays import Columns, Floats, Ints
from knotwise.problems.network import Network
from knotwise.problems.result import Result, sailing_summary
from knotwise.problems.tramp import Tramp


@dataclass(frozen=True)
class Values:
    """What every method finds: a profit a day, and what each port is worth beyond it.

    Discounted, the present value at a port is `gain / rate + relative`. A ship that starts in a
    group of ports gains nothing by leaving it. Group -1, with a NaN gain, is the dead ends.
    """

    gain: Floats  # one a port
    relative: Floats  # a row a port, a column a market state
    group: Ints


@dataclass(frozen=True)
class Choices:
    """The best response to some values. Arrays have a row a market state, a column a lane."""

    sea_days: Floats
    day_value: Floats
    worth: Floats  # of taking the lane, freight apart; -inf if it leaves the group
    chance: Floats  # that it is the best offer at its port
    best: Floats  # the best offer's expected worth: a row a port, a column a state


@dataclass(frozen=True)
class TrampPolicy:
    network: Network
    values: Values
    choices: Choices
    start: int
    visits: Floats  # departures a day from each port in each state, discounted if the case is
    lower_bound: float | None
    upper_bound: float | None

    @property
    def estimate(self) -> float:
        """The objective as the values state it. If they are exact, the policy earns it."""
        gain, rate = float(self.values.gain[self.start]), self.network.rate
        return gain / rate + float(self.values.relative[0, 0]) if rate else gain

    @property
    def voyages(self) -> Floats:
        """How often a day each lane is taken in each state."""
        voyages = self.visits.T[:, self.network.origin] * self.choices.chance
        return np.where(voyages > 1e-15 * voyages.max(), voyages, 0.0)  # the rest is rounding


def result(
    tramp: Tramp,
    method: str,
    policy: TrampPolicy,
    objective: float | None = None,
    summary: Mapping[str, Any] | None = None,
    tables: Mapping[str, LazyTable] | None = None,
) -> Result:
    """The objective is what the policy earns, unless another is given."""
    network, choices, voyages = policy.network, policy.choices, policy.voyages
    states, lanes = np.nonzero(voyages)
    taken, sea, days = voyages[states, lanes], network.sea[lanes], choices.sea_days[states, lanes]
    fuel = taken * sea.fuel_t(days)
    # What the best offer is worth, less what the lane is worth without it, is its freight.
    freight = taken @ (choices.best[network.origin[lanes], states] - choices.worth[states, lanes])
    per_day = 1 / network.rate if network.rate else 1.0
    costs = {
        "freight": float(freight) * per_day,
        "fuel": -float(fuel @ sea.fuel_price) * per_day,
        "carbon": -float(fuel @ sea.carbon_cost) * per_day,
    }
    earned = sum(costs.values())
    if objective is None:
        lower, upper = policy.lower_bound, policy.upper_bound
        objective = max(earned, -np.inf if lower is None else lower)
        objective = min(objective, np.inf if upper is None else upper)
    noise = abs(objective - earned) <= 1e-7 * sum(map(abs, costs.values()))
    costs["freight" if noise else "other"] = objective - earned + noise * costs["freight"]

    facts = sailing_summary(taken @ sea.miles, taken @ days, fuel.sum(), tramp.co2_per_t)
    sailed = None
    if network.certain and np.isin(choices.chance, (0, 1)).all():
        path, cycle = _follow(policy)
        sailed = np.array(path + cycle if network.rate else cycle)
        facts["cycle"] = [network.ports[port] for port in network.origin[cycle]]
    if network.may_wait:
        facts["laid_up"] = not (taken * (network.row[lanes] >= 0)).sum() > 1e-14 * taken.sum()
    return Result(
        problem=tramp,
        method=method,
        objective=objective,
        unit=tramp.currency + "/day" * (not network.rate),
        meaning=("Present value" if network.rate else "Profit per day")
        + " at mean freights" * (network.certain and not tramp.network.certain),
        lower_bound=policy.lower_bound,
        upper_bound=policy.upper_bound,
        costs=costs,
        summary=facts | dict(summary or {}),
        tables={
            "legs": partial(_legs, tramp, policy, sailed),
            "ports": partial(_ports, policy),
            "lanes": partial(_lanes, tramp, policy),
            **({} if network.certain else {"policy": partial(_policy, tramp, policy)}),
            **(tables or {}),
        },
    )


def _follow(policy: TrampPolicy) -> tuple[list[int], list[int]]:
    """The lanes from the start to the cycle, and those of the cycle."""
    network, chosen = policy.network, np.flatnonzero(policy.choices.chance[0])
    lane_at = np.zeros(len(network.ports), dtype=np.int64)
    lane_at[network.origin[chosen]] = chosen
    port, sailed = policy.start, {}
    while port not in sailed:
        sailed[port] = int(lane_at[port])
        port = int(network.destination[sailed[port]])
    lanes, entry = list(sailed.values()), list(sailed).index(port)
    return lanes[:entry], lanes[entry:]


def _legs(tramp: Tramp, policy: TrampPolicy, sailed: Ints | None) -> Columns:
    """The lanes that the ship really sails: in order, where that is certain."""
    if sailed is None:
        voyages = policy.voyages
        return _rows(tramp, policy, *np.nonzero(voyages > 1e-12 * voyages.max()))
    return _rows(tramp, policy, 0 * sailed, sailed)


def _lanes(tramp: Tramp, policy: TrampPolicy) -> Columns:
    """Every lane of the case, in its order."""
    network = policy.network
    lanes = np.argsort(network.row)[len(network.row) - len(tramp.lanes) :]
    states = np.arange(len(network.market))
    return _rows(tramp, policy, np.repeat(states, len(lanes)), np.tile(lanes, len(states)))


def _policy(tramp: Tramp, policy: TrampPolicy) -> Columns:
    """Whatever may be chosen at any port, waiting included."""
    return _rows(tramp, policy, *np.nonzero(policy.choices.chance > 1e-12))


def _rows(tramp: Tramp, policy: TrampPolicy, states: Ints, lanes: Ints) -> Columns:
    network, choices = policy.network, policy.choices
    sea, days, rows = network.sea[lanes], choices.sea_days[states, lanes], network.row[lanes]
    ports, names = np.array(network.ports, dtype=object), [*tramp.lane_columns["name"], "wait"]
    voyages = policy.voyages
    time = voyages * (network.port_days + choices.sea_days)
    worth = choices.worth[states, lanes]
    usable = np.where(np.isfinite(worth), 1.0, np.nan)
    fuel = sea.fuel_t(days) * usable
    return {
        **state_column(network, states),
        "lane": rows + 1,
        "name": [names[row] or "" for row in rows.tolist()],
        "origin": ports[network.origin[lanes]].tolist(),
        "destination": ports[network.destination[lanes]].tolist(),
        "distance_nm": sea.miles,
        **{name: marks & (rows >= 0) for name, marks in tramp.estimate_marks(rows).items()},
        "knots": sea.knots(days) * usable,
        "sea_days": days * usable,
        "chance": choices.chance[states, lanes],
        "time_share": time[states, lanes] / time.sum(),
        "freight": network.offers.mean[lanes] * network.market.factors[states],
        "break_even_freight": choices.best[network.origin[lanes], states] * usable - worth,
        "fuel_t": fuel,
        "co2_t": fuel * tramp.co2_per_t,
        "day_value": choices.day_value[states, lanes] * usable,
    }


def _ports(policy: TrampPolicy) -> Columns:
    network, values = policy.network, policy.values
    states, ports = np.divmod(np.arange(values.relative.size), len(network.ports))
    # Only differences within a group mean anything: each is measured from its first port.
    groups, firsts = np.unique(values.group, return_index=True)
    datum = values.relative[firsts[np.searchsorted(groups, values.group)], :1]
    worth = np.where(values.group[:, None] < 0, np.nan, values.relative)
    columns = {
        **state_column(network, states),
        "port": list(network.ports) * len(network.market),
        "port_value": (worth - datum)[ports, states],
    }
    if network.rate:
        columns["present_value"] = worth[ports, states] + values.gain[ports] / network.rate
    else:
        columns["profit_per_day"] = values.gain[ports]
    if network.may_wait:
        columns["wait_chance"] = policy.choices.chance[states, network.first[ports + 1] - 1]
    return columns


def state_column(network: Network, states: Ints) -> Columns:
    names = network.market.states
    return {"state": [names[state] for state in states.tolist()]} if names[0] else {}
