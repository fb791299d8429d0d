"""A sample of the stress run, and every seed on which it has ever failed."""

import pytest

from tests.random_cases import KINDS
from tests.stress import examine

ONCE_FAILED = {
    "liner": [2908],
    "bunkering": [420, 1196, 2730, 2820, 4362, 4857, 7054],
    "voyage": [617, 1164],
    "tramp": [379, 411, 511, 1132, 1270, 1568, 2079, 2098, 9057, 9140],
}


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_cases_agree(kind):
    outcomes = [examine(kind, seed) for seed in range(25)]
    assert outcomes.count("agreed") >= 18


@pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in ONCE_FAILED for s in ONCE_FAILED[k]])
def test_a_case_that_once_failed_agrees(kind, seed):
    assert examine(kind, seed) == "agreed"
