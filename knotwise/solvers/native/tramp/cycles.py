"""The best cycle at certain freights: Howard's policy iteration, with the speed chosen inside it.

A policy takes one lane from each port, and so leads every port to a cycle. Each cycle gets its own
best speeds and profit a day. Every port that can reach a better cycle is turned towards it; then
each port takes the lane with the highest value, and this repeats until no port can do better.
"""

import heapq

import numpy as np

from knotwise.problems.arrays import Flags, Floats, Ints
from knotwise.problems.errors import SolverError
from knotwise.problems.network import Network
from knotwise.problems.tramp_result import Values
from knotwise.solvers.native.kernels import ROUNDING, Engine, best_days, inlined, kernel, sea_cost


def best_cycles(network: Network, freight: Floats, usable: Flags | None = None) -> Values:
    """Values without discounting, for these freights, on the usable lanes."""
    usable = np.ones(len(freight), dtype=bool) if usable is None else usable
    graph = network.first, network.origin, network.destination, usable
    lanes = network.sea.priced, network.port_days, freight, network.sea.engine
    gain, relative, group, settled = _howard(*graph, *lanes, network.may_wait, network.money)
    if not settled:
        raise SolverError("Policy iteration did not settle on a best cycle.")
    return Values(gain, relative[:, None], group)


def open_lanes(network: Network, usable: Flags) -> Flags:
    """The usable lanes after which the ship can keep trading for ever."""
    into, arriving = _reversed(network.destination, len(network.ports))
    return _without_dead_ends(network.origin, usable, into, arriving)


@kernel
def _reversed(destination: Ints, ports: int) -> tuple[Ints, Ints]:
    """The lanes into port p are `arriving[into[p]:into[p + 1]]`."""
    into, arriving = np.zeros(ports + 2, np.int32), np.empty(len(destination), np.int32)
    for port in destination:
        into[port + 2] += 1
    for port in range(ports):
        into[port + 2] += into[port + 1]
    for lane, port in enumerate(destination):
        arriving[into[port + 1]] = lane
        into[port + 1] += 1
    return into[:-1], arriving


@kernel
def _without_dead_ends(origin: Ints, usable: Flags, into: Ints, arriving: Ints) -> Flags:
    usable, ways_out = usable.copy(), np.zeros(len(into) - 1, np.int64)
    for lane in range(len(origin)):
        ways_out[origin[lane]] += usable[lane]
    dead = [port for port in range(len(ways_out)) if ways_out[port] == 0]
    while dead:
        port = dead.pop()
        for lane in arriving[into[port] : into[port + 1]]:
            if usable[lane]:
                usable[lane] = False
                ways_out[origin[lane]] -= 1
                if ways_out[origin[lane]] == 0:
                    dead.append(origin[lane])
    return usable


@inlined
def _per_mile(gain: float, scale: float, base: float, engine: Engine) -> tuple[float, float]:
    """Days and fuel bill for one mile, at the speed that suits this profit a day."""
    days = best_days(gain, 1.0, scale, base, engine)
    return days, sea_cost(days, 1.0, scale, base, engine)


@kernel
def cycle_gain(
    cycle: Ints, sea: Floats, port_days: Floats, freight: Floats, engine: Engine
) -> float:
    """The best profit a day on a cycle of lanes, by Newton's method."""
    gain = 0.0
    for step in range(200):
        profit = length = days = cost = 0.0
        scale = base = np.nan
        for lane in cycle:
            if sea[lane, 1] != scale or sea[lane, 2] != base:
                scale, base = sea[lane, 1], sea[lane, 2]
                days, cost = _per_mile(gain, scale, base, engine)
            profit += freight[lane] - cost * sea[lane, 0]
            length += port_days[lane] + days * sea[lane, 0]
        if step > 0 and profit / length <= gain:
            break
        gain = profit / length
    return gain


@kernel
def _policy_cycles(
    policy: Ints, target: Ints, sea: Floats, port_days: Floats, freight: Floats, engine: Engine
) -> list[tuple[float, int]]:
    """Minus the gain of each cycle that a policy has, with its lowest port: the best first."""
    cycles = [(0.0, 0)][:0]
    walk, lanes = np.full(len(policy), -1, np.int32), np.empty(len(policy), np.int64)
    for start in range(len(policy)):
        port = start
        while walk[port] < 0 <= policy[port]:
            walk[port] = start
            port = target[port]
        if walk[port] == start:
            lowest, at = port, target[port]
            while at != port:
                lowest, at = min(lowest, at), target[at]
            count, at = 0, lowest
            while count == 0 or at != lowest:
                lanes[count], at, count = policy[at], target[at], count + 1
            cycles.append((-cycle_gain(lanes[:count], sea, port_days, freight, engine), lowest))
    heapq.heapify(cycles)
    return [heapq.heappop(cycles) for _ in range(len(cycles))]


@kernel
def _howard(
    first: Ints,
    origin: Ints,
    destination: Ints,
    usable: Flags,
    sea: Floats,
    port_days: Floats,
    freight: Floats,
    engine: Engine,
    may_wait: bool,
    money: float,
) -> tuple[Floats, Floats, Ints, bool]:
    ports = len(first) - 1
    into, arriving = _reversed(destination, ports)
    usable = _without_dead_ends(origin, usable, into, arriving)
    policy, target = np.full(ports, -1, np.int32), np.zeros(ports, np.int32)
    living = 0
    for port in range(ports):
        best = -np.inf
        for lane in range(first[port], first[port + 1]):
            earnings = freight[lane] / (port_days[lane] + sea[lane, 0] / (24 * engine[2]))
            # Starting from waiting everywhere makes laying up compete on values, not only gains.
            if usable[lane] and (earnings > best or may_wait):
                best, policy[port], target[port] = earnings, lane, destination[lane]
        living += policy[port] >= 0

    gain, value, group = np.full(ports, np.nan), np.zeros(ports), np.full(ports, -1, np.int32)
    weight, weighed_at = np.empty(len(origin)), np.full(ports, np.nan)
    order = np.empty(ports, np.int32)
    for _ in range(1000 + 10 * ports):
        cycles = _policy_cycles(policy, target, sea, port_days, freight, engine)
        _claim(cycles, policy, target, origin, usable, into, arriving, living, gain, group, order)

        # A lane's weight changes only with its port's gain, and neighbours often share a curve.
        at = scale = base = per_mile = np.nan
        for port in range(ports):
            if group[port] >= 0 and weighed_at[port] != gain[port]:
                weighed_at[port] = gain[port]
                for lane in range(first[port], first[port + 1]):
                    if gain[port] != at or sea[lane, 1] != scale or sea[lane, 2] != base:
                        at, scale, base = gain[port], sea[lane, 1], sea[lane, 2]
                        days, cost = _per_mile(at, scale, base, engine)
                        per_mile = cost + at * days
                    net = freight[lane] - per_mile * sea[lane, 0] - at * port_days[lane]
                    weight[lane] = net if usable[lane] else -np.inf

        largest = money
        for _, root in cycles:
            value[root] = 0.0
        for place in order[:living]:
            if place >= 0:  # the root of a cycle is marked, and stays at zero
                value[place] = weight[policy[place]] + value[target[place]]
                largest = max(largest, abs(value[place]))
        if not _improve(
            first, destination, weight, group, value, policy, target, 256 * ROUNDING * largest
        ):
            return gain, value, group.astype(np.int64), True
    return gain, value, group.astype(np.int64), False


@kernel
def _claim(
    cycles: list[tuple[float, int]],
    policy: Ints,
    target: Ints,
    origin: Ints,
    usable: Flags,
    into: Ints,
    arriving: Ints,
    living: int,
    gain: Floats,
    group: Ints,
    order: Ints,
) -> None:
    """Give each cycle, best first, every port left that can reach it, changing few lanes.

    `order` lists the ports so that each follows its target; a cycle's root p appears as -p - 1.
    """
    ports = len(policy)
    child, sibling = np.full(ports, -1, np.int32), np.empty(ports, np.int32)
    for port in range(ports):
        group[port] = -1
        if policy[port] >= 0:
            child[target[port]], sibling[port] = port, child[target[port]]
    claimed = followed = searched = label = 0
    for index, (loss, root) in enumerate(cycles):
        if group[root] < 0:
            group[root], gain[root], order[claimed] = label, -loss, -root - 1
            claimed += 1
        if index + 1 < len(cycles) and cycles[index + 1][0] == loss:
            continue  # cycles of one gain form one group
        slot = -1
        while searched < claimed < living:
            if followed < claimed:  # first, the ports whose policy already leads here
                port = child[max(order[followed], -order[followed] - 1)]
                followed += 1
                while port >= 0:
                    if group[port] < 0:
                        group[port], gain[port], order[claimed] = label, -loss, port
                        claimed += 1
                    port = sibling[port]
                continue
            reached = max(order[searched], -order[searched] - 1)
            slot = max(slot, into[reached])
            if slot == into[reached + 1]:
                searched, slot = searched + 1, -1
                continue
            lane, slot = arriving[slot], slot + 1
            port = origin[lane]
            if group[port] < 0 and usable[lane]:
                policy[port], target[port] = lane, reached
                group[port], gain[port], order[claimed] = label, -loss, port
                claimed += 1
        label += 1


@kernel
def _improve(
    first: Ints,
    destination: Ints,
    weight: Floats,
    group: Ints,
    value: Floats,
    policy: Ints,
    target: Ints,
    rounding: float,
) -> bool:
    """Switch each port to its best lane within its group. A rise in value counts at once."""
    improved = False
    for port in range(len(policy)):
        best, choice = value[port] + rounding, -1
        for lane in range(first[port], first[port + 1] * (group[port] >= 0)):
            worth = weight[lane] + value[destination[lane]]
            if worth > best and group[destination[lane]] == group[port]:
                best, choice = worth, lane
        if choice >= 0:
            improved |= choice != policy[port]
            value[port], policy[port], target[port] = best, choice, destination[choice]
    return improved
