"""Solving one case, however it is given."""

import importlib
from typing import Any

from knotwise.data.cases import Case, load
from knotwise.problems.result import Result
from knotwise.problems.voyage import Voyage
from knotwise.solvers.table import run


def solve(case: Case, method: str | None = None, **options: Any) -> Result:
    """The best plan for a case, with bounds on the true optimum.

    `method` defaults to the kind's own default, and `options` are that method's. With
    `method="pyomo"`, `extend=` takes a function that changes the model before it is solved, and
    `solver=` names another solver for Pyomo to run.
    """
    return run(load(case), method, options)


def build_model(case: Case) -> Any:
    """The case as an unsolved Pyomo `ConcreteModel`."""
    problem = load(case)
    if isinstance(problem, Voyage):
        problem = problem.settled(run)
    return importlib.import_module(f"knotwise.models.{problem.kind}").build(problem)
