"""Policies compared on the same random draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from knotwise.data.cases import Case, load
from knotwise.problems import limits
from knotwise.problems.answer import Answer, LazyTable, readable
from knotwise.problems.arrays import Columns, Floats
from knotwise.problems.errors import InputError
from knotwise.problems.liner import Liner
from knotwise.problems.result import Result
from knotwise.problems.tramp import Tramp
from knotwise.solvers.table import checked, run

_Z_95 = 1.959964


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Answer):
    """`policies` sums up `samples`, which holds each policy's outcome in every run."""

    exact: Result
    samples: dict[str, Floats]

    @property
    def title(self) -> str:
        return f"{self.exact.problem.title}: {self.runs:,} simulated runs, seed {self.seed}"

    def facts(self) -> dict[str, str]:
        exact = self.exact
        return {f"{exact.meaning}, exactly": f"{readable('', exact.objective)} {exact.unit}"}

    def to_dict(self) -> dict[str, Any]:
        exact = self.exact
        return {
            "kind": exact.kind,
            "objective": exact.objective,
            "unit": exact.unit,
            **super().to_dict(),
        }


def simulate(
    case: Case, runs: int = 10_000, seed: int = 0, *, days: float | None = None
) -> Simulation:
    """Sail the optimal policy and simpler ones through the same stays, or the same offers.

    A tramp's run is measured over `days` of trading, five years unless given.
    """
    problem = load(case)
    runs, seed = checked("runs", runs, int), checked("seed", seed, int)
    limits.refuse_above(limits.SIMULATED_RUNS, runs, "runs", "Ask for fewer.")
    if runs < 2:
        raise InputError("runs: one run has no spread. Ask for 2 or more.")
    tables: dict[str, LazyTable] = {}
    sailing: Columns = {}
    if isinstance(problem, Liner) and days is None:
        from knotwise.studies.liner_simulation import sail_policies

        samples, sailing, tables["on_time"] = sail_policies(problem, runs, seed)
    elif isinstance(problem, Tramp):
        from knotwise.studies.tramp_simulation import trade_policies

        samples = trade_policies(
            problem, runs, seed, checked("days", 1825 if days is None else days, float)
        )
    elif isinstance(problem, Liner):
        raise InputError("days: a liner's run is one voyage, whatever its length. Drop the option.")
    else:
        raise InputError(
            f"A {problem.kind} case leaves nothing to chance, so there is nothing to simulate. "
            "Use solve, or simulate a liner or tramp case."
        )
    outcomes = list(samples.values())
    mean, spread = (np.array([f(o) for o in outcomes]) for f in (np.mean, lambda o: o.std(ddof=1)))
    margin = _Z_95 * spread / runs**0.5
    policies = {
        "policy": list(samples),
        "mean": mean,
        "ci_low": mean - margin,
        "ci_high": mean + margin,
        "std": spread,
        "p5": [np.percentile(o, 5) for o in outcomes],
        "p95": [np.percentile(o, 95) for o in outcomes],
        # The draws are shared, so a difference is known far better than either mean.
        "vs_optimal": mean - mean[0],
        "vs_optimal_ci": [_Z_95 * (o - outcomes[0]).std(ddof=1) / runs**0.5 for o in outcomes],
    }
    return Simulation(
        exact=run(problem),
        samples=samples,
        summary={"runs": runs, "seed": seed},
        tables={"policies": policies | sailing, **tables},
    )
