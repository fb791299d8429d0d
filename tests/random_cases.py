"""Seeded random cases of each kind, as dictionaries that `kw.load` takes.

An awkward case may have a fixed speed, free fuel, tiny and huge legs, ties, losses, and money
scaled by 1e-3 or 1e6.
"""

import random

from hypothesis import strategies


class Dice(random.Random):
    def __init__(self, seed, awkward):
        super().__init__(seed)
        self.awkward = awkward
        self.money = self.choice([1, 1, 1e-3, 1e6]) if awkward else 1
        self.round_numbers = self.odd(0.3)  # these make ties
        self.free_fuel = self.odd(0.08)

    def chance(self, probability):
        return self.random() < probability

    def odd(self, probability):
        return self.awkward and self.chance(probability)

    def between(self, low, high):
        if self.round_numbers:
            return low + (high - low) * self.randint(0, 4) / 4
        return self.uniform(low, high)

    def cost(self, low, high, zero=0.0):
        return 0.0 if self.chance(zero) else self.money * self.between(low, high)

    def fuel_price(self):
        return 0.0 if self.free_fuel or self.odd(0.05) else self.cost(200, 800)

    def miles(self, low=100, high=1700):
        if self.odd(0.1):
            return self.choice([0.01, 1, 20_000])
        return self.between(low, high)

    def ship(self):
        slowest = self.between(8, 14)
        exponent = self.choice([3, 3, self.uniform(1.5, 4.5)])
        fuel = self.choice(
            [
                {"knots": 15, "t_per_day": 35, "exponent": exponent},
                {"knots": 15, "t_per_day": 35, "exponent": exponent, "base": self.between(0, 20)},
                {"k": 3.9e-6, "p": 381, "exponent": 3.1, "lightweight_t": 20_000},
                {"sfoc_g_per_kwh": 190, "admiralty_constant": 400, "lightweight_t": 12_000},
            ]
        )
        fastest = slowest if self.odd(0.1) else slowest + self.between(2, 10)
        return {"min_knots": slowest, "max_knots": fastest, "fuel": fuel}

    def carbon(self):
        return {"carbon_price": self.cost(20, 100)} if self.chance(0.2) else {}


def _calls(dice, count, uncertain):
    calls, clock = [{"port": "P0", "window_open": 0}], 0.0
    for at in range(1, count + 1):
        miles, stay = dice.miles(), dice.between(0, 24)
        clock += miles / dice.choice([8, 12, 15, 16, 18, 25]) + dice.between(-2, 6)
        call = {
            "port": f"P{at}",
            "distance_nm": miles,
            "service_hours": stay,
            "weight": dice.choice([0, 1, 2, 5, 10]),
            "cargo_t": dice.between(0, 40_000),
            "carbon_share": dice.choice([0, 0.5, 1]),
            "fuel_price": dice.fuel_price(),
        }
        if dice.chance(0.85):
            call |= {"window_open": clock, "window_hours": dice.choice([0, 0, 3, 6, 30])}
        if uncertain == "samples" or (uncertain and dice.chance(0.3)):
            call["service_samples"] = [
                stay + dice.between(0, 12) for _ in range(dice.randint(1, 3))
            ]
        elif uncertain and dice.chance(0.85):
            call["service_spread_hours"] = 1e-5 if dice.odd(0.05) else dice.between(0, 12)
        calls.append(call)
        clock += stay
    return calls


def liner(seed, awkward=True, uncertain=None, most_calls=10):
    dice = Dice(seed, awkward)
    uncertain = dice.chance(0.5) if uncertain is None else uncertain
    return {
        "kind": "liner",
        "calls": _calls(dice, dice.randint(1, most_calls), uncertain),
        "port_cost_per_hour": dice.cost(10, 200, zero=0.2),
        "delay_cost_per_hour": dice.cost(1e4, 1e5) if dice.odd(0.05) else dice.cost(20, 300),
        "ship": dice.ship(),
        **dice.carbon(),
    }


def bunkering(seed, awkward=True, fees=True):
    dice = Dice(seed, awkward)
    calls = _calls(dice, dice.randint(1, 5), uncertain=False)
    fee = dice.cost(0, 6000) if fees and dice.chance(0.3) else 0
    for at, call in enumerate(calls):
        call["fuel_price"] = dice.fuel_price() if dice.chance(0.75 if at else 0.9) else None
    detours = []
    for at in range(dice.randint(0, 3)):
        leg = dice.randint(1, len(calls) - 1)
        miles, part = calls[leg]["distance_nm"] * dice.between(1, 1.4), dice.between(0.1, 0.9)
        detours.append(
            {
                "port": f"A{at}",
                "leg": leg,
                "distance_in_nm": miles * part,
                "distance_out_nm": miles * (1 - part),
                "fuel_price": 0.7 * dice.fuel_price(),
                "stop_hours": dice.between(0, 4),
            }
        )
    tank = {"tank_t": dice.between(150, 550)} if dice.chance(0.5) else {}
    return {
        "kind": "bunkering",
        "calls": calls,
        **({"detours": detours} if detours else {}),
        "purchase_fee": fee,
        "initial_fuel_t": dice.choice([0, dice.between(0, 150)]),
        "reserve_t": dice.choice([0, dice.between(0, 40)]),
        "port_cost_per_hour": dice.cost(10, 200, zero=0.2),
        "delay_cost_per_hour": dice.cost(20, 300),
        "ship": dice.ship() | tank,
        **dice.carbon(),
    }


def voyage(seed, awkward=True):
    dice = Dice(seed, awkward)
    count, legs = dice.randint(1, 4), []
    market = dice.choice([0.1, 1, 1, 2])
    for at in range(count):
        miles = dice.miles(500, 9000)
        legs.append(
            {
                "origin": f"P{at}",
                "destination": f"P{(at + 1) % count}",
                "distance_nm": miles,
                "eca_nm": miles * dice.choice([0, 0, dice.between(0, 1)]),
                "cargo_t": dice.choice([0, dice.between(10_000, 90_000)]),
                "freight_per_t": market * dice.cost(10, 50),
                "fuel_price": dice.fuel_price(),
                "eca_fuel_price": 1.5 * dice.fuel_price(),
                "port_days": dice.between(0, 4),
                "start_cost": dice.cost(0, 50_000),
                "end_cost": dice.cost(0, 200_000),
                "start_delay_days": dice.choice([0, 30]),
                "end_delay_days": dice.choice([0, -5, 60]),
                "carbon_share": dice.choice([0, 0.5, 1]),
            }
        )
    rate = dice.choice([0, 1e-7, 0.5]) if dice.odd(0.25) else dice.between(0.02, 0.2)
    return {
        "kind": "voyage",
        "legs": legs,
        "criterion": dice.choice(
            ["npv"] * 3 + ["profit_per_day", "profit_per_trip", "positioning"]
        ),
        "repeats": dice.choice([1, 1, 2, 5, "forever"]),
        "discount_rate": rate,
        "hire_per_day": dice.cost(5000, 40_000, zero=0.1),
        "future_profit_per_day": dice.cost(-40_000, 40_000, zero=0.3) * (rate > 0),
        "handling_t_per_hour": dice.between(1000, 3000),
        "handling_cost_per_hour": dice.cost(0, 4000),
        "ship": dice.ship() | {"port_fuel_t_per_day": 4, "min_load_t": 10_000},
        **dice.carbon(),
    }


def tramp(seed, awkward=True, uncertain=None, discounted=None, most_ports=6):
    dice = Dice(seed, awkward)
    uncertain = dice.chance(0.5) if uncertain is None else uncertain
    discounted = dice.chance(0.35) if discounted is None else discounted
    ports, level = dice.randint(1, most_ports), dice.choice([0.05, 0.5, 1, 1, 3]) if awkward else 1
    pairs = [
        (dice.randrange(ports), dice.randrange(ports)) for _ in range(dice.randint(1, 3 * ports))
    ]
    if not dice.odd(0.5):
        pairs += [(port, (port + 1) % ports) for port in range(ports)]
    lanes = []
    for origin, destination in pairs:
        chartered = dice.chance(0.1)
        freight = level * dice.cost(0, 500_000, zero=0.15) * (-1 if dice.odd(0.05) else 1)
        lane = {
            "origin": f"P{origin}",
            "destination": f"P{destination}",
            "distance_nm": 0 if chartered else dice.miles(1000, 5000),
            "port_days": dice.between(20, 60)
            if chartered
            else dice.choice([0, dice.between(0, 4)]),
            "freight": freight,
            "fuel_price": dice.fuel_price(),
            "cargo_t": dice.between(0, 40_000),
        }
        if uncertain and dice.chance(0.25):
            lane["freight_samples"] = [
                freight * dice.between(0, 2) for _ in range(dice.randint(1, 4))
            ]
        elif uncertain and dice.chance(0.8):
            lane["freight_spread"] = dice.between(0, 1)
        lanes.append(lane)
    case = {"kind": "tramp", "lanes": lanes, "ship": dice.ship(), **dice.carbon()}
    if dice.chance(0.5):
        case["wait_days"] = dice.between(1, 15)
    if discounted:
        case["discount_rate"] = (
            dice.choice([1e-4, 0.5]) if dice.odd(0.15) else dice.between(0.02, 0.2)
        )
    if uncertain and dice.chance(0.5):
        lives = [0.5, 20, 200, 3650] if awkward else [60, 200]
        case["market"] = [
            {
                "state": f"S{at}",
                "freight_factor": dice.between(0.25, 2.25),
                "mean_days": dice.choice(lives),
            }
            for at in range(dice.randint(2, 3))
        ]
    return case


KINDS = {"liner": liner, "bunkering": bunkering, "voyage": voyage, "tramp": tramp}

seeds = strategies.integers(0, 10**6)
