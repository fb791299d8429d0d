"""Where a model is built, extended and given to its solver."""

from collections.abc import Callable, Hashable
from types import ModuleType

from knotwise.models.numbers import Model, set_numbers
from knotwise.problems.problem import Problem
from knotwise.solvers.algebraic.ipopt import Ipopt
from knotwise.solvers.algebraic.outside import OutsideSolver

Extend = Callable[[Model], object]
Nlp = Ipopt | OutsideSolver
Shelf = dict[Hashable, Ipopt]  # compiled models that a study keeps between its cases

_SHELF_SPACE = 16


def prepare(
    formulation: ModuleType,
    problem: Problem,
    extend: Extend | None,
    solver: str | None,
    shelf: Shelf | None,
) -> Nlp:
    """A solver holding the problem's model. A shelved model of the same shape is refilled."""
    if shelf is None or extend or solver:
        model = formulation.build(problem)
        if extend:
            extend(model)
        return OutsideSolver(model, solver) if solver else Ipopt(model)
    key = problem.kind, formulation.shape(problem)
    if key in shelf:
        set_numbers(shelf[key].model, formulation.numbers(problem))
        formulation.set_start(shelf[key].model)  # so that no answer depends on the one before
    else:
        if len(shelf) >= _SHELF_SPACE:
            del shelf[next(iter(shelf))]
        shelf[key] = Ipopt(formulation.build(problem))
    return shelf[key]
