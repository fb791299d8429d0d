from collections import Counter

from tests.fuzz import attempt


def test_damaged_input_gives_a_case_or_an_input_error(tmp_path):
    outcomes = Counter(attempt(seed, tmp_path) for seed in range(1500))
    assert outcomes.keys() == {"read", "refused"}


def test_inputs_that_once_crashed_the_readers_do_not(tmp_path):
    assert [attempt(seed, tmp_path) for seed in (33400, 88738)] == ["refused"] * 2
