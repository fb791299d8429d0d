"""Pictures of answers. Each is a matplotlib figure that a notebook shows and `savefig` saves."""

from collections.abc import Callable
from typing import Any

from knotwise.problems.answer import Answer
from knotwise.problems.economic_speed import EconomicSpeed
from knotwise.problems.errors import InputError
from knotwise.problems.result import Result
from knotwise.report.plots import analyses, results
from knotwise.report.plots.canvas import Picture, save_figure, styled
from knotwise.report.plots.study import plot_study
from knotwise.studies.equivalence import Comparison
from knotwise.studies.fit import FuelFit
from knotwise.studies.simulation import Simulation

__all__ = ["can_plot", "plot", "plot_study", "save_figure"]

_PLOTS: dict[type, Callable[[Any], Picture]] = {
    Result: lambda result: getattr(results, result.kind)(result),
    Simulation: analyses.simulation,
    FuelFit: analyses.fuel_fit,
    Comparison: analyses.comparison,
    EconomicSpeed: analyses.profile,
}


def can_plot(answer: Answer) -> bool:
    return type(answer) in _PLOTS and (
        type(answer) is not EconomicSpeed or "profile" in answer.tables
    )


def plot(answer: Answer) -> Picture:
    if not can_plot(answer):
        raise InputError(f"There is no picture of this answer ({answer.title}). Use its tables.")
    with styled():
        return _PLOTS[type(answer)](answer)
