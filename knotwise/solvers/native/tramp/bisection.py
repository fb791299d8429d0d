"""Lawler's method: a profit a day can be beaten if some cycle has a positive weight at it."""

import itertools
from functools import partial

import networkx as nx
import numpy as np

from knotwise.problems import tramp_result
from knotwise.problems.arrays import Flags, Floats, Ints
from knotwise.problems.errors import InputError
from knotwise.problems.network import Network
from knotwise.problems.result import Result
from knotwise.problems.tramp import Tramp
from knotwise.solvers.native.tramp.bellman import Bellman
from knotwise.solvers.native.tramp.cycles import cycle_gain
from knotwise.solvers.native.tramp.peeling import cycle_among, lane_weights, peel


def solve(tramp: Tramp, *, gap: float = 1e-6) -> Result:
    network = tramp.network
    if network.rate or not network.certain:
        raise InputError(
            "bisection needs certain offers, no market and no discount_rate. Use the dp method."
        )
    values = peel(network, partial(_best_cycle, network))
    return tramp_result.result(
        tramp, "bisection", Bellman(network).policy(values, gap, "bisection")
    )


def _best_cycle(network: Network, usable: Flags) -> tuple[float, Ints, Floats]:
    lanes = np.flatnonzero(usable)
    terms = network.sea.priced, network.port_days, network.mean_freight, network.sea.engine
    cycle = cycle_among(network, lanes)
    low = cycle_gain(cycle, *terms)
    high = float(np.maximum(network.mean_freight / network.least_days, 0.0)[lanes].max())
    while low < (middle := (low + high) / 2) < high and high - low > 1e-14 * abs(low):
        better = _positive_cycle(network, lanes, lane_weights(network, middle))
        if better is None or (gain := cycle_gain(better, *terms)) <= low:
            high = middle
        else:
            cycle, low = better, gain
        if high - low < 1e-16 * network.money / network.least_days.max():
            break
    weights = lane_weights(network, low)[cycle]
    return low, network.origin[cycle], weights - weights.cumsum()


def _positive_cycle(network: Network, lanes: Ints, weights: Floats) -> Ints | None:
    # Whole numbers keep Bellman-Ford exact, so the cycle that it detects can always be traced.
    unit = 2.0**-60 * (np.abs(weights[lanes]).max() or 1.0)
    graph: nx.DiGraph[int] = nx.DiGraph()
    for lane in lanes[np.argsort(weights[lanes])].tolist():  # of parallel lanes, the best is last
        ends = int(network.origin[lane]), int(network.destination[lane])
        if ends[0] != ends[1]:
            graph.add_edge(*ends, weight=-int(weights[lane] / unit), lane=lane)
        elif weights[lane] > 0:
            return np.array([lane])
    graph.add_edges_from([(-1, port) for port in graph], weight=0)
    if not graph or not nx.negative_edge_cycle(graph):
        return None
    ports = nx.find_negative_cycle(graph, -1)
    return np.array([graph.edges[ends]["lane"] for ends in itertools.pairwise(ports)])
