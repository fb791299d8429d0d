"""Voyage economics"""

from collections.abc import Iterator
from functools import partial

import knotwise as kw
from benchmarks.measure import Row, agree, faster, growth, seconds


def run() -> Iterator[Row]:
    cases = {n: kw.load("suezmax-loop", {"repeats": n}) for n in (250, 2500, 25_000)}
    agree(kw.solve(cases[250]).objective, kw.solve(cases[250], "pyomo").objective)
    times = {n: seconds(partial(kw.solve, case)) for n, case in cases.items()}
    nlp = seconds(partial(kw.solve, cases[250], "pyomo"))
    yield faster("`dp` on 250 repeats of the four-leg loop", times[250], "Pyomo and Ipopt", nlp)
    yield growth("`dp` on 10,000 legs", times[2500], "1,000", times[250])
    yield growth("`dp` on 100,000 legs", times[25_000], "10,000", times[2500])
