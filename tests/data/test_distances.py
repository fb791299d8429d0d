import sys

import pytest

import knotwise as kw
from knotwise.data.distances import estimate_nm

SHIP = {"min_knots": 10, "max_knots": 20, "fuel": {"k": 0.01}}


def voyage(*ports, miles=None, **keys):
    calls = {"port": list(ports), "distance_nm": miles or [None] * len(ports)}
    return kw.Liner(
        calls=calls, ship=SHIP, fuel_price=1, service_hours=0, estimate_distances=True, **keys
    )


def miles(*ports, **keys):
    return voyage(*ports, **keys).schedule.sea.miles[0]


def test_estimates_fill_only_empty_cells_and_are_marked():
    with pytest.warns(kw.KnotwiseWarning, match="estimate"):
        legs = kw.solve(voyage("NLRTM", "singapore", "Busan", miles=[None, None, 2500])).legs
    assert legs.distance_estimated.tolist() == [True, False]
    assert legs.distance_nm.tolist() == pytest.approx([8300, 2500], rel=0.02)


def test_avoiding_suez_means_the_cape_and_does_not_linger():
    case = voyage("NLRTM", "JPYOK")
    by_cape = kw.load(case, {"avoid": ["suez", "panama"]})
    assert by_cape.schedule.sea.miles[0] == pytest.approx(14_500, rel=0.03)
    estimate_nm.cache_clear()
    assert kw.load(by_cape, {"avoid": None}).schedule.sea.miles[0] == pytest.approx(
        11_200, rel=0.03
    )


def test_a_port_is_found_by_its_english_name():
    assert miles("Antwerp", "Busan") == miles("BEANR", "KRPUS")


def test_close_ports_are_not_no_distance_apart():
    assert 2 < miles("USLAX", "USLGB") < 30


def test_the_other_kinds_estimate_between_origin_and_destination():
    lanes = [
        {"origin": "NLRTM", "destination": "USNYC"},
        {"origin": "USNYC", "destination": "NLRTM"},
    ]
    case = kw.Tramp(lanes=lanes, ship=SHIP, fuel_price=1, freight=1e5, estimate_distances=True)
    assert kw.solve(case).legs.distance_nm.tolist() == pytest.approx([3350] * 2, rel=0.03)


@pytest.mark.parametrize(
    ("ports", "avoid", "complaint"),
    [
        (("NLRTM", "SGSIN"), ["sues"], 'Did you mean "suez"'),
        (("NLRTM", "GRPIR"), ["suez", "gibraltar"], "no sea route"),
        (("NLRTM", "Roterdam"), [], "row 2, distance_nm.*mean .Rotterdam, Netherlands"),
        (("NLRTM", "Rotterdam"), [], "one place"),
        (("NLRTM", "Portland"), [], "could be"),
    ],
)
def test_what_searoute_would_let_pass_is_refused(ports, avoid, complaint):
    with pytest.raises(kw.InputError, match=complaint):
        voyage(*ports, avoid=avoid)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "searoute", None)
    with pytest.raises(kw.InputError, match=r"pip install.*\[searoute\]"):
        voyage("NLRTM", "SGSIN")
