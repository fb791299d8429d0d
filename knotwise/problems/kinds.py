"""The kinds of problem, by the name that a case file gives."""

from knotwise.problems.bunkering import Bunkering
from knotwise.problems.liner import Liner
from knotwise.problems.problem import Problem
from knotwise.problems.tramp import Tramp
from knotwise.problems.voyage import Voyage

KINDS: dict[str, type[Problem]] = {
    "liner": Liner,
    "bunkering": Bunkering,
    "voyage": Voyage,
    "tramp": Tramp,
}
