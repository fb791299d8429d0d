"""Pictures of simulations, fits, comparisons and speed profiles."""

import numpy as np

from knotwise.problems.economic_speed import EconomicSpeed
from knotwise.report.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    Picture,
    label_places,
    literal,
    picture,
    thousands,
)
from knotwise.studies.equivalence import Comparison
from knotwise.studies.fit import FuelFit
from knotwise.studies.simulation import Simulation


def simulation(answer: Simulation) -> Picture:
    has_calls = "on_time" in answer.tables
    figure, axes = picture(answer.title, "ab" if has_calls else "a", 4)
    ends = np.array([np.percentile(outcomes, (0.05, 99.8)) for outcomes in answer.samples.values()])
    margin = 1e-6 * np.abs(ends).max() + 1e-9
    bins = np.linspace(ends.min() - margin, ends.max() + margin, 61)
    for name, outcomes in answer.samples.items():
        shares = np.histogram(outcomes, bins)[0] / len(outcomes)
        steps = axes["a"].stairs(100 * shares, bins, lw=1.5, label=name.replace("_", " "))
        axes["a"].axvline(outcomes.mean(), color=steps.get_edgecolor(), ls=":", lw=1)
        if has_calls:
            chances = answer.columns("on_time")[f"{name}_chance"]
            axes["b"].plot(np.arange(1, len(chances) + 1), 100 * chances, marker=".")
    axes["a"].set(
        title="Outcomes of the runs (dotted: means)",
        xlabel=literal(answer.exact.unit),
        ylabel="% of runs",
    )
    axes["a"].locator_params(axis="x", nbins=6)
    axes["a"].legend()
    thousands(axes["a"].xaxis)
    if has_calls:
        axes["b"].set(title="Chance of being on time", ylabel="%", ylim=(-3, 103))
        label_places(axes["b"], answer.columns("on_time")["port"], start=1)
    return figure


def fuel_fit(answer: FuelFit) -> Picture:
    figure, axes = picture(answer.title, "a", 4.5)
    curve, reports, plot = answer.columns("curve"), answer.columns("reports"), axes["a"]
    tonnes, outlier = reports["t_per_day_at_mean_load"], reports["outlier"]
    plot.plot(reports["knots"][~outlier], tonnes[~outlier], ".", color=GREY, label="reports")
    plot.plot(reports["knots"][outlier], tonnes[outlier], "x", color=ORANGE, label="outliers")
    plot.fill_between(
        curve["knots"], curve["ci_low"], curve["ci_high"], color=PALE, label="95% interval"
    )
    plot.plot(
        curve["knots"], curve["t_per_day"], color=BLUE, label=f"exponent {answer.exponent:.2f}"
    )
    plot.set(xlabel="knots", ylabel="tonnes a day, at the mean load", ylim=(0, None))
    plot.legend()
    return figure


def comparison(answer: Comparison) -> Picture:
    figure, axes = picture(answer.title, "a", 3.2)
    table = answer.columns(next(iter(answer.tables)))
    names, lost = next(iter(table.values())), table.get("npv_lost", table.get("behind_best"))
    axes["a"].barh(range(len(names)), lost, color=BLUE, tick_label=list(map(literal, names)))
    axes["a"].invert_yaxis()
    axes["a"].set_xlabel(f"value given up, {literal(answer.unit)}")
    thousands(axes["a"].xaxis)
    return figure


def profile(answer: EconomicSpeed) -> Picture:
    figure, axes = picture("Economic speed as burning fuel lightens the ship", "a", 3.5)
    table = answer.columns("profile")
    axes["a"].plot(table["sailed_nm"], table["knots"])
    axes["a"].set(xlabel="nautical miles sailed", ylabel="knots")
    return figure
