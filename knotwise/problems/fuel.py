"""The fuel curve and the speed rule: the one idea that every kind of problem shares.

At v knots a ship burns a v^g + b tonnes a day. Over a fixed distance, one more day at sea saves
(g - 1) a v^g - b tonnes. The best speed is the one at which that saving, in money, equals the
value of the day.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from knotwise.problems.arrays import Floats


def burn(days: Any, miles: Any, scale: Any, base: Any, exponent: Any) -> Any:
    """Tonnes to sail `miles` in `days`; money, if `scale` (a) and `base` (b) carry a price.

    Convex in days and miles together. Works on numbers, arrays and Pyomo expressions.
    """
    return (scale * (miles / (24 * days)) ** exponent + base) * days


def best_knots(
    day_value: Any, scale: Any, base: Any, exponent: float, min_knots: float, max_knots: float
) -> Any:
    """The speed rule, for `scale` and `base` in money a day. Works on numbers and arrays."""
    # The floor lets free fuel through: then any positive value of a day means top speed.
    power = np.maximum(day_value + base, 0.0) / np.maximum((exponent - 1) * scale, 1e-200)
    return np.minimum(np.maximum(power ** (1 / exponent), min_knots), max_knots)


def discounted_days(days: Any, daily_rate: float) -> Any:
    """What one unit a day, paid throughout `days`, is worth at their start."""
    return -np.expm1(-daily_rate * days) / daily_rate if daily_rate > 0 else days


@dataclass(frozen=True)
class SeaLegs:
    """Stretches of sea, each sailed at one speed. Every array has one entry a stretch."""

    miles: Floats
    scale: Floats
    base: Floats
    fuel_price: Floats
    carbon_cost: Floats  # a tonne of fuel burnt
    exponent: float
    min_knots: float
    max_knots: float

    def __getitem__(self, which: Any) -> Self:
        arrays = ("miles", "scale", "base", "fuel_price", "carbon_cost")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    @cached_property
    def price(self) -> Floats:
        """What burning a tonne costs."""
        return self.fuel_price + self.carbon_cost

    @cached_property
    def priced(self) -> Floats:
        """Rows of (miles, scale, base) with the curve in money, as the kernels take them."""
        return np.column_stack((self.miles, self.scale * self.price, self.base * self.price))

    @property
    def engine(self) -> tuple[float, float, float]:
        return self.exponent, self.min_knots, self.max_knots

    @property
    def least_days(self) -> Floats:
        return self.miles / (24 * self.max_knots)

    @property
    def most_days(self) -> Floats:
        return self.miles / (24 * self.min_knots)

    @property
    def thriftiest_days(self) -> Floats:
        """The sea time that burns least."""
        days: Floats = self.miles / (24 * best_knots(0.0, self.scale, self.base, *self.engine))
        return days

    def knots(self, days: Floats) -> Floats:
        """Speeds, with rounding kept inside the limits. NaN where there is no distance."""
        knots = self.miles / (24 * np.where(self.miles > 0, days, np.nan))
        return np.asarray(np.minimum(np.maximum(knots, self.min_knots), self.max_knots))

    def fuel_t(self, days: Floats) -> Floats:
        sailing = np.maximum(days, 1e-300)  # a stretch of no length takes no time, and no fuel
        tonnes: Floats = burn(sailing, self.miles, self.scale, self.base, self.exponent)
        return tonnes * (self.miles > 0)

    def best_days(self, day_value: Floats | float) -> Floats:
        knots = best_knots(day_value, self.priced[:, 1], self.priced[:, 2], *self.engine)
        days: Floats = self.miles / (24 * knots)
        return days

    def least_cost(self, day_value: Floats | float) -> Floats:
        """The least that fuel and time can cost together, with a day worth `day_value`."""
        days = self.best_days(day_value)
        return np.asarray(self.price * self.fuel_t(days) + day_value * days)

    def binding_limit(self, knots: Floats) -> list[str]:
        slow, fast = knots <= self.min_knots + 1e-6, knots >= self.max_knots - 1e-6
        return list(np.select([slow & fast, slow, fast], ["fixed", "min", "max"], "").tolist())
