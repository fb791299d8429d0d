"""The bunkering model by outer approximation."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from knotwise.models import bunkering as formulation
from knotwise.models.numbers import Model, values
from knotwise.problems import bunkering_result
from knotwise.problems.arrays import Floats
from knotwise.problems.bunkering import TRACE_T, Bunkering
from knotwise.problems.bunkering_result import BunkerPlan
from knotwise.problems.errors import InputError
from knotwise.problems.result import Result
from knotwise.solvers.algebraic.outer_approximation import outer_approximation
from knotwise.solvers.algebraic.workshop import Extend, Shelf, prepare
from knotwise.solvers.native.bunkering_baseline import simple_cost

SMALLEST_GAP = 1e-8
_FIRST_TANGENTS = 8


def solve(
    case: Bunkering,
    shelf: Shelf | None = None,
    *,
    gap: float = 1e-6,
    time_limit_seconds: float = 600,
    extend: Extend | None = None,
    solver: str | None = None,
) -> Result:
    if not SMALLEST_GAP <= gap < 1:
        raise InputError(f"gap: {gap:g} is out of range. Give {SMALLEST_GAP:g} up to 1.")
    case.require_enough_fuel()
    nlp = prepare(formulation, case, extend, solver, shelf)
    model = nlp.model
    solution, bound = outer_approximation(
        nlp, _seeds(case, model), _size(case), 0.9 * gap, time_limit_seconds
    )
    plan = _read(case, model, extended=extend is not None)
    day_values = 24 * solution.dual(model.sails)[[stretch.leg for stretch in plan.stretches]]
    # An extended model is another problem, perhaps not convex: nothing is proven of it.
    lower, extended = (None, solution.objective) if extend else (max(bound, 0.0), None)
    return bunkering_result.result("pyomo", plan, day_values, lower, simple_cost(case), extended)


def _size(case: Bunkering) -> float:
    schedule, sea = case.schedule, case.schedule.sea
    prices = [seller.terms.price for seller in formulation.sellers(case)]
    fuel = sea.fuel_t(sea.thriftiest_days) @ (sea.carbon_cost + np.mean(prices or [0.0]))
    hour = schedule.port_cost + min(schedule.late_cost[schedule.late_cost > 0], default=0.0)
    return float(fuel + schedule.port_cost * schedule.stays.mean.sum() + hour) or 1.0


def _seeds(case: Bunkering, model: Model) -> Iterator[Callable[[], None]]:
    """Tangents across the range of speeds. The thriftiest makes every proposal feasible."""

    def sail_direct(days: Floats) -> None:
        for switch in (*model.takes.values(), *model.pays_fee.values()):
            if not switch.fixed:
                switch.set_value(0)
        for stretch, hours in zip(model.stretches, np.repeat(12 * days, 2).tolist(), strict=True):
            if not model.sea_hours[stretch].fixed:
                model.sea_hours[stretch].set_value(hours, skip_validation=True)

    sea = case.schedule.sea
    yield partial(sail_direct, sea.thriftiest_days)
    for knots in np.unique(np.linspace(sea.min_knots, sea.max_knots, _FIRST_TANGENTS)):
        yield partial(sail_direct, sea.miles / (24 * knots))


def _read(case: Bunkering, model: Model, extended: bool) -> BunkerPlan:
    route = [ways[0] for ways in case.ways]
    for way, taken in zip(formulation.detours(case), values(model.takes), strict=True):
        route[way[0].leg] = way if taken > 0.5 else route[way[0].leg]
    # The model's stretches at which each real one starts: a direct leg is two halves.
    starts = [2 * leg + half for leg, way in enumerate(route) for half in range(len(way))]
    stretches = [stretch for way in route for stretch in way]
    sea = case.sea_legs(stretches)
    days = np.add.reduceat(values(model.sea_hours), starts) / 24
    bought, paid = np.zeros((2, len(model.stretches)))
    for at, seller in enumerate(formulation.sellers(case), 1):
        if not seller.detour or model.takes[seller.detour].value > 0.5:
            bought[seller.stretch - 1] = model.bought[at].value
            paid[seller.stretch - 1] = at not in model.pays_fee or model.pays_fee[at].value > 0.5
    days = np.clip(days, sea.least_days, sea.most_days)
    if not extended:
        return BunkerPlan(case, stretches, days, paid[starts] > 0)
    fill_to, waiting = values(model.departure_fuel)[starts], np.maximum(values(model.waiting), 0.0)
    return BunkerPlan(case, stretches, days, bought[starts] > 10 * TRACE_T, fill_to, waiting)
