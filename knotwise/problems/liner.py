"""A liner schedule under uncertain port stays (Aydin, Lee and Mansouri 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from knotwise.problems.answer import LazyTable
from knotwise.problems.arrays import Columns, Floats
from knotwise.problems.result import Result, sailing_summary
from knotwise.problems.schedule import CALL_COLUMNS, Schedule, Scheduled, Timeline
from knotwise.problems.table import Column

POLICY_POINTS = 49


@dataclass(frozen=True)
class LinerPlan:
    """What a solver finds: the path at mean stays, and what it has proved."""

    sea_hours: Floats
    day_values: Floats
    lower_bound: float | None
    upper_bound: float | None
    objective: float | None = None  # None: the cost of sailing this path
    waiting: Floats | None = None  # None: only until a window opens
    # For each leg, rows of (departure, an hour's value, cost to go, sea hours), by departure.
    policy: Sequence[Floats] | None = None


class Liner(Scheduled):
    """Choose each leg's speed on leaving port, for the least expected cost of the schedule."""

    tables: ClassVar = {"calls": (*CALL_COLUMNS, Column("fuel_price", required=True, first_row=1))}

    kind: Literal["liner"] = "liner"

    def leg_fuel_prices(self) -> Floats:
        prices: Floats = self.call_columns["fuel_price"][1:]
        return prices

    def result(self, method: str, plan: LinerPlan) -> Result:
        schedule = self.schedule
        timeline, fuel, costs = path_costs(schedule, plan.sea_hours, plan.waiting)
        path_cost = sum(costs.values())
        objective = path_cost if plan.objective is None else plan.objective
        tables: dict[str, LazyTable] = {"legs": partial(self._legs, plan, timeline, fuel)}
        if plan.policy is not None and not schedule.stays.certain:
            costs["uncertainty"] = objective - path_cost
            tables["policy"] = partial(self._policy, plan.policy)
        elif abs(objective - path_cost) > 1e-7 * abs(objective):
            costs["other"] = objective - path_cost
        return Result(
            problem=self,
            method=method,
            objective=objective,
            unit=self.currency,
            meaning="Expected cost" if "policy" in tables else "Cost at mean stays",
            lower_bound=plan.lower_bound,
            upper_bound=plan.upper_bound,
            costs=costs,
            summary=sailing_summary(
                schedule.sea.miles.sum(), plan.sea_hours.sum() / 24, fuel.sum(), self.co2_per_t
            ),
            tables=tables,
        )

    def _legs(self, plan: LinerPlan, timeline: Timeline, fuel: Floats) -> Columns:
        sea, days, legs = self.schedule.sea, plan.sea_hours / 24, len(fuel)
        return {
            "origin": self.ports[:-1],
            "destination": self.ports[1:],
            "distance_nm": sea.miles,
            **self.estimate_marks(slice(1, None)),
            "knots": sea.knots(days),
            "sea_days": days,
            **self.time_columns(timeline, range(legs), range(1, legs + 1)),
            "fuel_t": fuel,
            "co2_t": fuel * self.co2_per_t,
            "day_value": plan.day_values,
        }

    def _policy(self, policy: Sequence[Floats]) -> Columns:
        """Each leg's rule, at even steps over the departures that can occur when following it."""
        schedule, ports = self.schedule, self.ports
        calls: list[int] = []
        rows, reach = [], np.zeros(2)
        for leg, rule in enumerate(policy):
            times = np.unique(np.linspace(reach[0], reach[1], POLICY_POINTS))
            value, cost, hours = (np.interp(times, rule[:, 0], rule[:, k]) for k in (1, 2, 3))
            # Between rows the cost is a parabola, which lies this far below its chord.
            after = np.searchsorted(rule[:, 0], times).clip(1, len(rule) - 1)
            cost -= (value - rule[after - 1, 1]) * (rule[after, 0] - times) / 2
            rows.append((times, schedule.sea[[leg]].knots(hours / 24), 24 * value, cost))
            calls += [leg] * len(times)
            berth = np.maximum((times + hours)[[0, -1]], schedule.opens[leg])
            reach = np.add(berth, (schedule.stays.low[leg], schedule.stays.high[leg]))
        times, knots, day_value, cost = (np.concatenate(part) for part in zip(*rows, strict=True))
        return {
            "call": calls,
            "port": [ports[call] for call in calls],
            "departure": self.clock.times(times, calls),
            "departure_hours": times,
            "knots": knots,
            "day_value": day_value,
            "cost_to_go": cost,
        }


def path_costs(
    schedule: Schedule, sea_hours: Floats, waiting: Floats | None = None
) -> tuple[Timeline, Floats, dict[str, float]]:
    """The times, the tonnes and the cost split of sailing a schedule at mean stays."""
    timeline, fuel = schedule.sail(sea_hours, waiting), schedule.sea.fuel_t(sea_hours / 24)
    costs = {
        "fuel": float(fuel @ schedule.sea.fuel_price),
        "carbon": float(fuel @ schedule.sea.carbon_cost),
        **schedule.time_costs(timeline),
    }
    return timeline, fuel, costs
