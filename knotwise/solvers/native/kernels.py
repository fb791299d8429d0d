"""How functions are compiled, and the speed rule in compiled form."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from knotwise.problems import fuel

Function = TypeVar("Function", bound=Callable[..., Any])

Engine = tuple[float, float, float]  # the fuel curve's exponent, then the two speed limits

ROUNDING = 2.0**-52


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk if any folder will take it."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, numba.njit(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where passing arrays would cost more than the work."""
    return cast(
        Function,
        numba.njit(forceinline=True, no_cpython_wrapper=True, error_model="numpy")(function),
    )


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs the first compilation, which is the only time a solve is slow to start."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("knotwise"):
            self.said = True
            logging.getLogger("knotwise").info("Compiling the solver. Later runs skip this.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())

burn = kernel(fuel.burn)
best_knots = kernel(fuel.best_knots)
discounted_days = kernel(fuel.discounted_days)


@kernel
def best_days(day_value: float, miles: float, scale: float, base: float, engine: Engine) -> float:
    knots: float = best_knots(day_value, scale, base, engine[0], engine[1], engine[2])
    return miles / (24 * knots)


@kernel
def sea_cost(days: float, miles: float, scale: float, base: float, engine: Engine) -> float:
    cost: float = burn(days, miles, scale, base, engine[0]) if miles > 0 else 0.0
    return cost


@kernel
def day_saving(knots: float, scale: float, base: float, engine: Engine) -> float:
    """What one more day at sea saves at this speed: the speed rule, read backwards."""
    saving: float = (engine[0] - 1) * scale * knots ** engine[0] - base
    return saving
