"""The ship is here now: what next?"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from knotwise.data.cases import Case, load
from knotwise.data.tables import read_value
from knotwise.problems.answer import Answer
from knotwise.problems.errors import InfeasibleError, InputError, suggest
from knotwise.problems.limits import LARGEST_NUMBER
from knotwise.problems.liner import Liner
from knotwise.problems.table import Column
from knotwise.problems.tramp import Tramp
from knotwise.solvers.table import checked


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Advice(Answer):
    """`knots` is the speed to sail now."""

    situation: str

    @property
    def title(self) -> str:
        return self.situation


def advise(
    case: Case,
    *,
    call: int | None = None,
    port: str | None = None,
    time: datetime | str | float | None = None,
    state: str | None = None,
    offers: Mapping[str | int, float] | None = None,
    step_minutes: float | None = None,
) -> Advice:
    """What to do on leaving a port.

    For a liner, give the `call` being left (0 is the origin) or its `port`, and the `time`: a
    date, or hours. With `step_minutes`, the advice is that of the `grid` method.

    For a tramp, give the `port`, the market's `state` and today's `offers`, each under its lane's
    destination, name or number.
    """
    problem = load(case)
    if isinstance(problem, Liner):
        _refuse_unused("liner", state=state, offers=offers)
        return _advise_liner(problem, _call_left(problem, call, port), time, step_minutes)
    if isinstance(problem, Tramp):
        _refuse_unused("tramp", call=call, time=time, step_minutes=step_minutes)
        return _advise_tramp(problem, port, state, offers or {})
    raise InputError(f"A {problem.kind} plan does not change on the way. Use solve instead.")


def _refuse_unused(kind: str, **given: object) -> None:
    for name in (name for name, value in given.items() if value is not None):
        raise InputError(f"{name} means nothing for a {kind} case. Leave it out.")


def _call_left(liner: Liner, call: int | None, port: str | None) -> int:
    ports = liner.ports[:-1]
    if call is None:
        if port is None:
            raise InputError("Say which call the ship leaves: give its call number or its port.")
        visits = [at for at, name in enumerate(ports) if name == port]
        if not visits:
            raise InputError(f'port: no leg leaves "{port}". {suggest(port, ports)}')
        if len(visits) > 1:
            raise InputError(f'port: "{port}" is left at calls {visits}. Give the call instead.')
        return visits[0]
    if isinstance(call, bool) or call not in range(len(ports)):
        raise InputError(
            f"call: no leg leaves call {call}. Give 0 (the origin) to {len(ports) - 1}."
        )
    if port not in (None, ports[int(call)]):
        raise InputError(
            f'call {call} is at {ports[int(call)]}, not "{port}". Give one of the two.'
        )
    return int(call)


def _advise_liner(liner: Liner, call: int, time: Any, step_minutes: float | None) -> Advice:
    from knotwise.solvers.native import liner as native
    from knotwise.solvers.native import liner_grid

    if time is None:
        raise InputError("time is missing. Give the departure as 2026-03-04 14:30, or in hours.")
    time = read_value(Column("time", "time"), time, liner)
    elapsed = isinstance(time, float) and isinstance(liner.clock.start, datetime)
    departure = time if elapsed else liner.clock.hours(time, call)
    rest = liner.schedule.after(call, departure)
    if step_minutes is None:
        plan = native.plan(rest)
    else:
        plan = liner_grid.plan(rest, step_minutes=checked("step_minutes", step_minutes, float))
    timeline = rest.sail(plan.sea_hours)
    timeline = timeline._replace(
        departure=timeline.departure + departure, arrival=timeline.arrival + departure
    )
    calls, knots = np.arange(call, len(liner.schedule)), rest.sea.knots(plan.sea_hours / 24)
    times = liner.time_columns(timeline, calls, calls + 1)
    cost = plan.upper_bound if plan.objective is None else plan.objective
    return Advice(
        situation=f"{liner.title}: leaving {liner.ports[call]} (call {call})",
        summary={
            "knots": float(knots[0]),
            "departure": times["departure"][0],
            "arrival": times["arrival"][0],
            "day_value": float(plan.day_values[0]),
            "cost_to_go": cost,
            "lower_bound": plan.lower_bound,
            "upper_bound": plan.upper_bound,
            "unit": liner.currency,
        },
        tables={
            "legs": {
                "origin": liner.ports[call:-1],
                "destination": liner.ports[call + 1 :],
                "knots": knots,
                **{name: times[name] for name in ("arrival", "waiting_hours", "late_hours")},
                "day_value": plan.day_values,
            }
        },
    )


def _advise_tramp(
    tramp: Tramp, port: str | None, state: str | None, offers: Mapping[str | int, float]
) -> Advice:
    from knotwise.solvers.native.tramp import dp

    network, states = tramp.network, list(tramp.network.market.states)
    if port is None or port not in network.ports:
        fault = "port is missing." if port is None else f'port: "{port}" is not in the case.'
        raise InputError(f"{fault} {suggest(port, network.ports)}")
    if state not in states and not (state is None and len(states) == 1):
        fault = "state is missing." if state is None else f'state: "{state}" is not in the market.'
        raise InputError(f"{fault} {suggest(state, states) if states[0] else 'The case has none.'}")
    here, now = network.ports.index(port), states.index(state) if state else 0
    lanes = np.arange(network.first[here], network.first[here + 1])
    rows, names = network.row[lanes], [*tramp.lane_columns["name"], "wait"]
    destinations = [network.ports[at] for at in network.destination[lanes]]
    freight = network.offers.mean[lanes] * network.market.factors[now]
    standing = network.offers.low[lanes] == network.offers.high[lanes]
    sources = np.where(standing, "standing", "" if offers else "mean").astype(object)
    for key, amount in offers.items():
        at = _lane_offered(key, rows, [names[row] for row in rows], destinations, port)
        freight[at] = read_value(Column(f"offer {key}", least=-LARGEST_NUMBER), amount, tramp)
        sources[at] = "offer"

    choices = dp.policy(network).choices
    worth = choices.worth[now, lanes]
    value = freight + worth
    ranked = [at for at in np.argsort(-value, kind="stable") if sources[at]]
    if not ranked or np.isinf(value[ranked[0]]):
        raise InfeasibleError(
            f"Nothing on offer at {port} lets the ship keep trading as well as it can."
        )
    best, usable = ranked[0], np.where(np.isfinite(worth), 1.0, np.nan)
    knots = network.sea[lanes].knots(choices.sea_days[now, lanes] * usable)
    waiting = value[-1] if network.may_wait else np.nan
    options = {
        "lane": rows + 1,
        "name": np.array([names[row] or "" for row in rows]),
        "destination": np.array(destinations),
        "freight": freight,
        "source": sources,
        "knots": knots,
        "behind_best": (value[best] - value) * usable,
        **({"ahead_of_waiting": (value - waiting) * usable} if network.may_wait else {}),
    }
    return Advice(
        situation=f"{tramp.title}: at {port}" + (f", in a {state} market" if state else ""),
        summary={
            "action": "wait" if rows[best] < 0 else "sail",
            "destination": destinations[best],
            "lane": int(rows[best]) + 1,
            "knots": float(knots[best]),
            "day_value": float(choices.day_value[now, lanes[best]]),
        },
        tables={"options": {name: cells[ranked].tolist() for name, cells in options.items()}},
    )


def _lane_offered(
    key: str | int, rows: Any, names: list[str], destinations: list[str], port: str
) -> int:
    real = np.flatnonzero(rows >= 0)
    for labels in (names, destinations, [str(row + 1) for row in rows]):
        if len(found := [int(at) for at in real if labels[at] == str(key)]) == 1:
            return found[0]
        if found:
            numbers = ", ".join(str(rows[at] + 1) for at in found)
            raise InputError(f'offer: lanes {numbers} all fit "{key}". Give the lane\'s number.')
    known = dict.fromkeys(names[at] or destinations[at] for at in real)
    raise InputError(f'offer: no lane from {port} fits "{key}". {suggest(key, known)}')
