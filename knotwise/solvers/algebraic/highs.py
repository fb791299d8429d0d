"""HiGHS, through Pyomo, for linear programs that are solved again and again."""

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs as PyomoHighs

from knotwise.models.numbers import Model
from knotwise.problems.errors import InfeasibleError, InputError, SolverError
from knotwise.solvers.algebraic.ipopt import Solution
from knotwise.solvers.algebraic.translation import active

_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "solver": "simplex",  # a vertex, so that a flow is one cycle and not a blend of tied ones
}


class Highs:
    """Keeps the model and its basis between solves, and picks up any change made to it."""

    def __init__(self, model: Model) -> None:
        self.model, self.solver = model, PyomoHighs()

    def solve(self) -> Solution:
        try:
            results = self.solver.solve(
                self.model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                solver_options=_OPTIONS,
            )
        except Exception as error:  # Pyomo has several types for a model it cannot pass on
            raise InputError(f"HiGHS takes only linear models: {error}") from error
        status = results.termination_condition
        if status == TerminationCondition.provenInfeasible:
            raise InfeasibleError("No plan satisfies the model's constraints.")
        if status != TerminationCondition.convergenceCriteriaSatisfied:
            raise SolverError(f"HiGHS did not converge: {status.name}.")
        results.solution_loader.load_vars()
        objective = float(pyo.value(active(self.model, pyo.Objective)[0]))
        return Solution(objective, results.solution_loader.get_duals())
