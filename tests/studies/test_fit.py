import tomllib

import numpy as np
import pytest

import knotwise as kw


def reports(seed, count=80, speeds=(10, 19), noise=0.05):
    random = np.random.default_rng(seed)
    knots = random.uniform(*speeds, count)
    return {"knots": knots, "fuel_t": 0.01 * knots**3.2 * np.exp(random.normal(0, noise, count))}


def test_the_interval_covers_the_truth_about_as_often_as_it_says():
    fits = [kw.fit_fuel(reports(seed, 30)) for seed in range(100)]
    assert 88 <= sum(fit.exponent_low < 3.2 < fit.exponent_high for fit in fits) <= 99


def test_outliers_at_one_end_do_not_move_the_fit():
    table = reports(1)
    table["fuel_t"][np.argsort(table["knots"])[:24:3]] *= 3
    fit = kw.fit_fuel(table)
    assert fit.outliers == 8
    assert fit.exponent == pytest.approx(3.2, abs=0.1)


@pytest.mark.parametrize("lightweight", [None, 9000])
def test_the_printed_line_gives_back_the_curve_with_hours_load_and_base(lightweight):
    random = np.random.default_rng(2)
    knots, hours, load = (random.uniform(*span, 200) for span in ((8, 18), (10, 25), (0, 5e4)))
    daily = 4e-6 * (400 + knots**3.1) * (load + 9000) ** (2 / 3)
    fuel = daily * hours / 24 * np.exp(random.normal(0, 0.005, 200))
    table = {"Speed (kn)": knots, "Fuel (t)": fuel, "Steaming hours": hours, "Load (t)": load}
    ship = kw.Ship(
        min_knots=1,
        max_knots=30,
        **tomllib.loads(kw.fit_fuel(table, lightweight_t=lightweight).line),
    )
    sea = ship.sea_legs(24 * knots, load, knots, knots)
    assert sea.fuel_t(np.ones(200)) == pytest.approx(daily, rel=0.01)


def test_exact_reports_are_fitted_exactly():
    assert kw.fit_fuel(reports(0, noise=0)).fuel == {"k": 0.01, "exponent": 3.2}


@pytest.mark.parametrize(
    "table",
    [reports(0, speeds=(14, 14)), reports(0, 20, speeds=(14, 14.6), noise=0.1), reports(0, 3)],
)
def test_data_that_cannot_fix_the_exponent_are_refused(table):
    with pytest.raises(kw.InputError, match="cannot fix the exponent"):
        kw.fit_fuel(table)


def test_the_sample_is_near_the_curve_it_was_drawn_from():
    fit = kw.fit_fuel("noon-reports")
    assert fit.exponent_low < 2.9 < fit.exponent_high


def test_a_rate_a_day_is_not_scaled_by_the_hours_again():
    table = reports(3)
    daily = {"Speed": table["knots"], "Fuel (t/day)": table["fuel_t"], "Hours": [12] * 80}
    assert kw.fit_fuel(daily).fuel == kw.fit_fuel(table).fuel
