"""One picture for each kind of result."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from knotwise.problems.answer import readable
from knotwise.problems.arrays import Floats
from knotwise.problems.bunkering import Bunkering
from knotwise.problems.fuel import discounted_days
from knotwise.problems.liner import Liner
from knotwise.problems.result import Result
from knotwise.problems.tramp import Tramp
from knotwise.problems.voyage import Voyage
from knotwise.report.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALE,
    Picture,
    label_places,
    literal,
    picture,
    thousands,
)

_MOST_LINES = 8
_MOST_PORTS = 40
_MOST_LANES = 200


def _title(result: Result) -> str:
    figure = f"{readable('', result.objective)} {result.unit}"
    return f"{result.problem.title}: {result.meaning.lower()} {figure}"


def _speeds(
    axes: Axes, result: Result, knots: Any, title: str = "Speed on the leg into each port"
) -> None:
    ship, places = result.problem.ship, np.arange(1, len(knots) + 1)
    axes.axhspan(ship.min_knots, ship.max_knots, color=PALE, alpha=0.45, lw=0, label="speed range")
    axes.stairs(knots, np.append(0, places) + 0.5, baseline=None, color=BLUE, lw=2)
    axes.set(title=title, ylabel="knots")


def liner(result: Result) -> Picture:
    uncertain = "policy" in result.tables
    figure, axes = picture(_title(result), "ab;cc" if uncertain else "ab", 7 if uncertain else 3.8)
    assert isinstance(result.problem, Liner)
    legs, schedule = result.columns("legs"), result.problem.schedule
    _speeds(axes["a"], result, legs["knots"])
    calls = np.flatnonzero(np.isfinite(schedule.opens))
    after_opening = (legs["arrival_hours"] - schedule.opens)[calls]
    late = legs["late_hours"][calls] > 0
    lengths = (schedule.closes - schedule.opens)[calls]
    axes["b"].bar(calls + 1, lengths, 0.6, color=PALE, edgecolor=GREY, lw=0.4, label="berth window")
    for which, colour, label in ((~late, BLUE, "arrival"), (late, ORANGE, "late arrival")):
        if which.any():
            axes["b"].plot(calls[which] + 1, after_opening[which], "o", color=colour, label=label)
    axes["b"].use_sticky_edges = False
    axes["b"].margins(y=0.25)
    axes["b"].set(title="Arrivals against berth windows", ylabel="hours after the window opens")
    axes["b"].legend(ncols=3, loc="upper left")
    for name in "ab":
        label_places(axes[name], legs["destination"], start=1)
    if uncertain:
        _policy(axes["c"], result)
    return figure


def _policy(axes: Axes, result: Result) -> None:
    policy, legs = result.columns("policy"), result.columns("legs")
    planned = legs["arrival_hours"] - 24 * legs["sea_days"]
    calls, count = np.array(policy["call"]), len(planned)
    shown = np.unique(np.linspace(min(1, count - 1), count - 1, 16).round().astype(int))
    for call, shade in zip(shown, np.linspace(0.05, 0.95, len(shown)), strict=True):
        rows, colour = calls == call, colormaps["turbo"](shade)
        hours = policy["departure_hours"][rows] - planned[call]
        axes.plot(
            hours, policy["knots"][rows], color=colour, label=f" {literal(legs['origin'][call])}"
        )
        axes.plot(0, legs["knots"][call], "o", color=colour, ms=4)
    axes.set(
        title="The policy: speed on leaving each port",
        xlabel="hours after the departure at mean stays",
        ylabel="knots",
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + (len(shown) > 10))


def bunkering(result: Result) -> Picture:
    figure, axes = picture(_title(result), "a;a;b", 6.5)
    legs, case = result.columns("legs"), result.problem
    assert isinstance(case, Bunkering)
    stops, bought, tank = np.arange(len(legs["knots"])), legs["bought_t"], axes["a"]
    before = legs["departure_fuel_t"] - bought
    levels = np.column_stack((before, legs["departure_fuel_t"])).ravel()
    line = np.append(np.repeat(stops, 2), len(stops)), np.append(levels, legs["arrival_fuel_t"][-1])
    tank.fill_between(*line, color=PALE, alpha=0.6)
    tank.plot(*line, color=BLUE, label="fuel aboard")
    buys = np.flatnonzero(bought)
    tank.vlines(buys, before[buys], legs["departure_fuel_t"][buys], ORANGE, lw=5, label="purchase")
    for stop in buys[:15]:
        note = f"{bought[stop]:,.0f} t at {legs['fuel_price'][stop]:,.4g}"
        tank.annotate(
            note, (stop, legs["departure_fuel_t"][stop]), (4, 4), textcoords="offset points"
        )
    for level, label, dashes in (
        (case.ship.tank_t, "tank", "--"),
        (case.reserve_t, "reserve", ":"),
    ):
        if level and level < 3 * levels.max():
            tank.axhline(level, color=GREY, ls=dashes, label=label)
    tank.set(
        title="Fuel aboard (* is a port off the route)",
        ylabel="tonnes",
        ylim=(0, 1.15 * tank.get_ylim()[1]),
    )
    tank.legend(loc="upper right", ncols=4)
    inward = np.append(np.diff(legs["leg"]) == 0, False)
    ports = [
        result.route[0],
        *(p + "*" * bool(off) for p, off in zip(legs["destination"], inward, strict=True)),
    ]
    axes["b"].axhspan(case.ship.min_knots, case.ship.max_knots, color=PALE, alpha=0.45, lw=0)
    axes["b"].stairs(legs["knots"], np.arange(len(ports)), baseline=None, color=BLUE, lw=2)
    axes["b"].set(title="Speed between ports", ylabel="knots")
    for name in "ab":
        label_places(axes[name], ports)
    return figure


def voyage(result: Result) -> Picture:
    figure, axes = picture(_title(result), "ab", 4)
    legs, chain = result.columns("legs"), axes["a"]
    repeats = int(legs["repeat"][-1])
    names = [f"{a} to {b}" for a, b in zip(legs["origin"], legs["destination"], strict=True)]
    names = names[: len(names) // repeats]
    if repeats == 1:
        _speeds(chain, result, legs["knots"], "Speed on each leg")
        if legs["eca_days"].any():
            edges = np.arange(len(names) + 1) + 0.5
            chain.stairs(
                legs["eca_knots"],
                edges,
                baseline=None,
                color=GREEN,
                lw=2,
                ls="--",
                label="inside the ECA",
            )
            chain.margins(y=0.15)
            chain.legend(loc="lower left", ncols=2, borderaxespad=0.1)
        label_places(chain, names, start=1)
    else:
        order = np.arange(1, repeats + 1)
        outside, inside = (legs[name].reshape(repeats, -1) for name in ("knots", "eca_knots"))
        for leg, name in enumerate(names[:_MOST_LINES]):
            (line,) = chain.plot(
                order, outside[:, leg], marker="." * (repeats < 40), label=f" {literal(name)}"
            )
            chain.plot(order, inside[:, leg], ls="--", color=line.get_color())
        dashed = " (dashed: ECA)" * bool(legs["eca_days"].any())
        chain.set(
            title=f"The chain effect: speed in each repeat{dashed}", xlabel="repeat", ylabel="knots"
        )
        chain.xaxis.set_major_locator(MaxNLocator(integer=True))
        chain.legend()
    axes["b"].plot(*_running_value(result), color=BLUE)
    axes["b"].axhline(0, color=GREY, lw=0.8)
    axes["b"].set(
        title="Cash flows, added up at present value",
        xlabel="day",
        ylabel=literal(result.problem.currency),
    )
    thousands(axes["b"].yaxis)
    return figure


def _running_value(result: Result) -> tuple[Floats, Floats]:
    """The present value of all payments so far, just before and just after each day of them."""
    assert isinstance(result.problem, Voyage)
    flows, journey = result.columns("cash_flows"), result.problem.journey
    lumps = np.array(flows["item"]) != "hire"
    days, at = np.unique(
        np.append(flows["day"][lumps], (0, result.days)).round(6), return_inverse=True
    )
    paid = np.bincount(at, np.append(flows["present_value"][lumps], (0, 0)))
    after = paid.cumsum() - journey.hire * discounted_days(days.clip(0, result.days), journey.rate)
    return np.repeat(days, 2), np.column_stack((after - paid, after)).ravel()


def tramp(result: Result) -> Picture:
    import networkx as nx

    figure, axes = picture(_title(result), "ab", 4.8)
    assert isinstance(result.problem, Tramp)
    legs, network = result.legs, result.problem.network
    shares: Any = legs.groupby(["origin", "destination"], sort=False)["time_share"].sum()
    busiest = shares.groupby("origin", sort=False).sum()
    kept = (
        list(busiest.nlargest(_MOST_PORTS).index)
        if len(busiest) > _MOST_PORTS
        else list(busiest.index)
    )
    ports = list(dict.fromkeys([*kept, *network.ports[:_MOST_PORTS]]))[:_MOST_PORTS]
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(ports)
    places, size = nx.circular_layout(graph), 160 if len(ports) <= 12 else 50
    number = np.isin(network.ports, ports)
    between = np.flatnonzero(
        number[network.origin] & number[network.destination] & (network.row >= 0)
    )
    others = {
        (network.ports[network.origin[at]], network.ports[network.destination[at]])
        for at in between[:_MOST_LANES]
    }
    sailed = {lane: share for lane, share in shares.items() if set(lane) <= set(ports)}
    arrows: Any = {"ax": axes["a"], "node_size": size, "connectionstyle": "arc3,rad=0.12"}
    nx.draw_networkx_edges(graph, places, sorted(others - sailed.keys()), edge_color=PALE, **arrows)
    widths = [0.6 + 3.4 * share / (shares.max() or 1.0) for share in sailed.values()]
    nx.draw_networkx_edges(
        graph, places, list(sailed), widths, edge_color=ORANGE, arrowsize=15, **arrows
    )
    nx.draw_networkx_nodes(
        graph, places, node_size=size, node_color=PALE, edgecolors=BLUE, ax=axes["a"]
    )
    for port, (x, y) in places.items():  # outside the ring, clear of the arrows
        axes["a"].annotate(
            literal(port[:24]),
            (x, y),
            (11 * x, 11 * y),
            textcoords="offset points",
            ha="left" if x > 0.05 else "right" if x < -0.05 else "center",
            va="bottom" if y > 0.5 else "top" if y < -0.5 else "center",
            fontsize=9 if len(ports) <= 12 else 6,
        )
    which = "The best cycle" if "cycle" in result.summary else "Lanes sailed, by share of time"
    some = f" ({len(ports)} of {len(network.ports):,} ports)" * (len(ports) < len(network.ports))
    axes["a"].set_title(which + some)
    axes["a"].set(xlim=(-1.2, 1.2), ylim=(-1.3, 1.3))
    axes["a"].set_axis_off()

    values = result.columns("ports")["port_value"].reshape(len(network.market), -1)
    index = {port: at for at, port in enumerate(network.ports)}
    columns, width = [index[port] for port in ports], 0.8 / len(values[:_MOST_LINES])
    for at, row in enumerate(values[:_MOST_LINES]):
        offsets = np.arange(len(ports)) - 0.4 + width * (at + 0.5)
        heights = row[columns] - (row[columns[0]] if len(values) > 1 else 0.0)
        axes["b"].bar(offsets, heights, width, label=f" {literal(network.market.states[at])}")
    axes["b"].set(
        title="Port values" + f", against {literal(ports[0])} in each state" * (len(values) > 1),
        ylabel=literal(result.problem.currency),
    )
    if len(values) > 1:
        axes["b"].legend()
    label_places(axes["b"], ports)
    thousands(axes["b"].yaxis)
    return figure
