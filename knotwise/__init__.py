"""Knotwise tells a ship's operator how fast to sail, and proves the answer."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from knotwise.data.cases import examples as examples
    from knotwise.data.cases import load as load
    from knotwise.problems.bunkering import Bunkering as Bunkering
    from knotwise.problems.economic_speed import economic_speed as economic_speed
    from knotwise.problems.errors import InfeasibleError as InfeasibleError
    from knotwise.problems.errors import InputError as InputError
    from knotwise.problems.errors import KnotwiseError as KnotwiseError
    from knotwise.problems.errors import KnotwiseWarning as KnotwiseWarning
    from knotwise.problems.errors import SolverError as SolverError
    from knotwise.problems.liner import Liner as Liner
    from knotwise.problems.result import Result as Result
    from knotwise.problems.ship import Ship as Ship
    from knotwise.problems.tramp import Tramp as Tramp
    from knotwise.problems.voyage import Voyage as Voyage
    from knotwise.report.export import save as save
    from knotwise.report.plots import plot_study as plot_study
    from knotwise.studies.advice import advise as advise
    from knotwise.studies.batch import gap_table as gap_table
    from knotwise.studies.batch import load_study as load_study
    from knotwise.studies.batch import study as study
    from knotwise.studies.check import check as check
    from knotwise.studies.equivalence import equivalence as equivalence
    from knotwise.studies.equivalence import rank as rank
    from knotwise.studies.fit import fit_fuel as fit_fuel
    from knotwise.studies.simulation import simulate as simulate
    from knotwise.studies.solving import build_model as build_model
    from knotwise.studies.solving import solve as solve

__version__ = "0.1.0"

# Each name is imported on first use, so that `knotwise --help` loads no numeric library.
_MODULES = {
    "data.cases": ("examples", "load"),
    "problems.bunkering": ("Bunkering",),
    "problems.economic_speed": ("economic_speed",),
    "problems.errors": (
        "InfeasibleError",
        "InputError",
        "KnotwiseError",
        "KnotwiseWarning",
        "SolverError",
    ),
    "problems.liner": ("Liner",),
    "problems.result": ("Result",),
    "problems.ship": ("Ship",),
    "problems.tramp": ("Tramp",),
    "problems.voyage": ("Voyage",),
    "report.export": ("save",),
    "report.plots": ("plot_study",),
    "studies.advice": ("advise",),
    "studies.batch": ("gap_table", "load_study", "study"),
    "studies.check": ("check",),
    "studies.equivalence": ("equivalence", "rank"),
    "studies.fit": ("fit_fuel",),
    "studies.simulation": ("simulate",),
    "studies.solving": ("build_model", "solve"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'knotwise' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"knotwise.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
