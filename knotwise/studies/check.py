"""Holding the Pyomo model and the native solver against each other."""

import contextlib
from dataclasses import dataclass
from typing import Any, NamedTuple

from knotwise.data.cases import Case, load
from knotwise.problems import tramp_result
from knotwise.problems.answer import Answer, readable
from knotwise.problems.bunkering import Bunkering
from knotwise.problems.errors import InputError
from knotwise.problems.liner import Liner
from knotwise.problems.problem import Problem
from knotwise.problems.result import Result
from knotwise.problems.tramp import Tramp
from knotwise.solvers.table import run

EXACT_TOLERANCE = 1e-6
VOYAGE_TOLERANCE = 1e-7
GRID_TOLERANCE = 5e-3


class Claim(NamedTuple):
    """`left` equals `right`, or is at most `right`, within a relative tolerance."""

    claim: str
    left: float
    right: float
    tolerance: float
    two_sided: bool = True

    def holds(self, noise: float) -> bool:
        excess = abs(self.left - self.right) if self.two_sided else self.left - self.right
        return excess <= self.tolerance * max(abs(self.left), abs(self.right)) + noise


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Check(Answer):
    """`agrees` is whether every row of `claims` holds. `gap` is (dp - pyomo) / |pyomo|."""

    dp: Result
    pyomo: Result

    @property
    def title(self) -> str:
        return f"{self.dp.problem.title}: the native solver beside the Pyomo model"

    def facts(self) -> dict[str, str]:
        return {
            "Verdict": "the solvers agree" if self.agrees else "the solvers DISAGREE",
            **{
                r.method: f"{readable('', r.objective)} {r.unit} ({r.meaning.lower()})"
                for r in (self.dp, self.pyomo)
            },
            "Gap": f"{round(self.gap, 6) + 0.0:.4%}",
        }

    def to_dict(self) -> dict[str, Any]:
        both = {"dp": self.dp.to_dict(), "pyomo": self.pyomo.to_dict()}
        return {"kind": self.dp.kind, **super().to_dict(), **both}


def check(case: Case, *, solver: str | None = None) -> Check:
    """Solve a case both ways and test what must hold between the two answers."""
    problem = load(case)
    pyomo, dp = run(problem, "pyomo", {"solver": solver}), run(problem, "dp")
    if isinstance(problem, Liner):
        claims = _liner_claims(problem, dp, pyomo)
    elif isinstance(problem, Bunkering):
        dp, claims = _bunkering_claims(problem, dp, pyomo)
    elif isinstance(problem, Tramp):
        claims = _tramp_claims(problem, dp, pyomo)
    else:
        claims = [Claim("dp = pyomo", dp.objective, pyomo.objective, VOYAGE_TOLERANCE)]
    noise = _noise(problem, pyomo)
    holds = [claim.holds(noise) for claim in claims]
    difference = dp.objective - pyomo.objective
    gap = difference / max(abs(pyomo.objective), noise) if abs(difference) > noise else 0.0
    columns = {name: [getattr(claim, name) for claim in claims] for name in Claim._fields[:4]}
    return Check(
        dp=dp,
        pyomo=pyomo,
        summary={"agrees": all(holds), "gap": gap},
        tables={"claims": columns | {"holds": holds}},
    )


def _noise(problem: Problem, result: Result) -> float:
    """A relative tolerance means nothing where the objective is zero, or a difference."""
    if isinstance(problem, Liner | Bunkering):  # the cost of being a millisecond late everywhere
        return 3e-7 * float(problem.schedule.late_cost.sum() + problem.port_cost_per_hour) + 1e-300
    return 1e-9 * sum(map(abs, result.costs.values())) + 1e-300


def _liner_claims(liner: Liner, dp: Result, pyomo: Result) -> list[Claim]:
    from knotwise.solvers.native import liner_certain

    at_means = liner_certain.plan(liner.schedule, EXACT_TOLERANCE).upper_bound
    assert at_means is not None
    assert dp.upper_bound is not None
    bound = pyomo.objective if pyomo.lower_bound is None else pyomo.lower_bound
    return [
        Claim("dp = pyomo, at mean stays", at_means, pyomo.objective, EXACT_TOLERANCE),
        Claim("NLP bound <= dp's upper bound", bound, dp.upper_bound, 1e-9, two_sided=False),
    ]


def _bunkering_claims(case: Bunkering, dp: Result, pyomo: Result) -> tuple[Result, list[Claim]]:
    """A plan from a grid is only near the optimum, so the grid is refined before it is judged."""
    from knotwise.solvers.native.bunkering import default_steps

    def near(plan: Result) -> Claim:
        return Claim(
            "dp's plan is near the optimum", plan.objective, pyomo.objective, GRID_TOLERANCE
        )

    with contextlib.suppress(InputError):  # a grid beyond the limits ends the refining
        for times in (2, 4, 8):
            if not near(dp).holds(_noise(case, pyomo)):
                steps = {name: step / times for name, step in default_steps(case).items()}
                dp = min(dp, run(case, "dp", steps), key=lambda plan: plan.objective)
    assert pyomo.lower_bound is not None
    below = Claim(
        "lower bound <= dp's plan", pyomo.lower_bound, dp.objective, 1e-9, two_sided=False
    )
    return dp, [below, near(dp)]


def _tramp_claims(tramp: Tramp, dp: Result, pyomo: Result) -> list[Claim]:
    from knotwise.solvers.native.tramp.dp import policy

    if tramp.network.certain:
        return [Claim("dp = pyomo", dp.objective, pyomo.objective, EXACT_TOLERANCE)]
    at_means = tramp_result.result(tramp, "dp", policy(tramp.network.at_means())).objective
    claims = [Claim("dp = pyomo, at mean freights", at_means, pyomo.objective, EXACT_TOLERANCE)]
    if pyomo.lower_bound is not None:
        bound = pyomo.lower_bound
        claims.append(Claim("mean-freight bound <= dp", bound, dp.objective, 1e-9, two_sided=False))
    return claims
