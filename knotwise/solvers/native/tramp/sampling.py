"""Drawing offers, and the paper's check of an answer against fresh draws."""

from typing import Any

import numpy as np

from knotwise.problems import tramp_result
from knotwise.problems.arrays import Floats, Ints
from knotwise.problems.network import Network
from knotwise.problems.result import Result
from knotwise.problems.tramp import Tramp
from knotwise.problems.tramp_result import TrampPolicy
from knotwise.solvers.native.kernels import inlined, kernel

_VERIFICATION_DRAWS = 20_000


@inlined
def offer(
    lane: int, chance: float, low: Floats, high: Floats, sampled: Ints, samples: Floats
) -> float:
    """The freight that a uniform number in [0, 1) stands for."""
    count = sampled[lane + 1] - sampled[lane]
    if count:
        return float(samples[sampled[lane] + int(chance * count)])
    return float(low[lane] + chance * (high[lane] - low[lane]))


def sampled_best(
    network: Network, worth: Floats, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The sample mean of the best offer's worth by port and state, and its standard error."""
    offers = network.offers
    drawn = offers.low, offers.high, offers.first, offers.samples
    seed = int(random.integers(2**32))
    return _sampled_best(network.first, worth, network.market.factors, *drawn, draws, seed)


def verified(
    tramp: Tramp, method: str, policy: TrampPolicy, iterations: int, random: np.random.Generator
) -> Result:
    """The result, with the two sides of the optimality equation compared by sampling."""
    network, values = policy.network, policy.values
    mean, error = sampled_best(network, policy.choices.worth, _VERIFICATION_DRAWS, random)
    ports, states = np.nonzero(np.broadcast_to(values.group[:, None] >= 0, mean.shape))
    verification = {
        **tramp_result.state_column(network, states),
        "port": [network.ports[port] for port in ports.tolist()],
        "residual": (mean - values.relative)[ports, states],
        "standard_error": error[ports, states],
    }
    facts: dict[str, Any] = {"iterations": iterations, "estimate": policy.estimate}
    return tramp_result.result(tramp, method, policy, None, facts, {"verification": verification})


@kernel
def _sampled_best(
    first: Ints,
    worth: Floats,
    factors: Floats,
    low: Floats,
    high: Floats,
    sampled: Ints,
    samples: Floats,
    draws: int,
    seed: int,
) -> tuple[Floats, Floats]:
    np.random.seed(seed)  # Numba's own generator: NumPy's global one is left alone
    means, errors = (
        np.zeros((len(first) - 1, len(factors))),
        np.zeros((len(first) - 1, len(factors))),
    )
    for port in range(len(first) - 1):
        for state, factor in enumerate(factors):
            mean = squares = 0.0
            for draw in range(1, draws + 1):
                best = -np.inf
                for lane in range(first[port], first[port + 1]):
                    freight = offer(lane, np.random.random(), low, high, sampled, samples)
                    best = max(best, worth[state, lane] + factor * freight)
                if best == -np.inf:
                    break
                squares += (best - mean) ** 2 * (draw - 1) / draw
                mean += (best - mean) / draw
            means[port, state], errors[port, state] = mean, squares**0.5 / draws
    return means, errors
