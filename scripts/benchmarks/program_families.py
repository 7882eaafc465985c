"""Generators of everyday programs for `programs.py`. Each returns the text of an LP file."""

import numpy as np


class _Writer:
    """Collects a program's terms, each a dict of coefficients by variable."""

    def __init__(self, sense="Minimize"):
        self.sense, self.costs, self.rows, self.slacks = sense, {}, [], {}

    def bits(self, name, costs):
        names = np.empty(np.shape(costs), object)
        for place, cost in np.ndenumerate(costs):
            names[place] = "_".join([name, *map(str, place)])
            self.costs[names[place]] = cost
        return names

    def row(self, variables, sense, side, coefficients=1, price=None, most=1):
        """With a price, the row is soft: it gets a continuous slack of at most `most`."""
        variables, coefficients = np.broadcast_arrays(variables, coefficients)
        terms = dict(zip(variables.ravel(), coefficients.ravel(), strict=True))
        if price is not None:
            slack = f"slack_{len(self.slacks)}"
            terms[slack] = 1 if sense == ">=" else -1
            self.costs[slack], self.slacks[slack] = price, most
        self.rows.append(f" row_{len(self.rows)}: {_sum(terms)} {sense} {side}")

    def text(self):
        bounds = [f" 0 <= {slack} <= {most}" for slack, most in self.slacks.items()]
        bits = [f" {name}" for name in self.costs if name not in self.slacks]
        lines = [self.sense, f" cost: {_sum(self.costs)}", "Subject To", *self.rows]
        return "\n".join([*lines, "Bounds", *bounds, "Binaries", *bits, "End\n"])


def _sum(terms):
    return "\n  ".join(f"{coefficient:+} {name}" for name, coefficient in terms.items())


def roster(rng, nurses=30, days=28):
    """Early, late and night shifts, under hard rules of rest and soft rules of fairness."""
    program, shape = _Writer(), (nurses, days, 3)
    dislikes = rng.integers(1, 4, shape) * (rng.random(shape) < 0.3)
    x = program.bits("x", dislikes + 5 * (rng.random((nurses, days, 1)) < 0.12))
    for day in range(days):
        for shift, needed in enumerate((5, 5, 4) if day % 7 > 4 else (7, 6, 4)):
            program.row(x[:, day, shift], ">=", round(needed * nurses / 30))
            program.row(x[: nurses // 3, day, shift], ">=", 1)  # a senior nurse
    for number, shifts in enumerate(x):
        least = 12 if number % 4 == 3 else 18
        program.row(shifts, ">=", least * days // 28)
        program.row(shifts, "<=", (least + 2) * days // 28)
        leave = rng.integers(days - 2)
        program.row(shifts[leave : leave + 3], "<=", 0)
        program.row(shifts[:, 2], ">=", 3, price=20, most=8)
        program.row(shifts[:, 2], "<=", 4, price=20, most=8)
        program.row(shifts[np.arange(days) % 7 > 4], "<=", 4, price=20, most=8)
        _add_patterns(program, shifts)
    return program.text()


def _add_patterns(program, shifts):
    days = len(shifts)
    for day in range(days):
        program.row(shifts[day], "<=", 1)
        if day + 1 < days:
            program.row([shifts[day, 1], shifts[day + 1, 0]], "<=", 1)
            program.row([shifts[day, 2], *shifts[day + 1, :2]], "<=", 1)
        if day + 2 < days:
            after_nights = [*shifts[day : day + 2, 2], *shifts[day + 2]]
            program.row(after_nights, "<=", 1, [1, -1, 1, 1, 1])
            program.row(shifts[day : day + 3], "<=", 0, [[-1], [1], [-1]], price=5)  # a lone shift
        if day + 3 < days:
            program.row(shifts[day : day + 4, 2], "<=", 3)
        if day + 5 < days:
            program.row(shifts[day : day + 6], "<=", 5)
        if day % 7 == 5:  # a whole weekend or none of it
            for sense in ">=", "<=":
                program.row(shifts[day : day + 2], sense, 0, [[1], [-1]], price=10)


def auction(rng, bids=2000, lots=400):
    """Each bidder makes four bids on bundles of lots, and wins at most one."""
    program, worths = _Writer("Maximize"), rng.uniform(10, 190, lots)
    bundles = [rng.choice(lots, size, replace=False) for size in rng.integers(3, 12, bids)]
    prices = [worths[one].sum() * len(one) ** 0.2 * rng.uniform(0.8, 1.1) for one in bundles]
    x, wanted = program.bits("x", np.array(prices, int)), np.zeros((lots, bids), bool)
    for bid, bundle in enumerate(bundles):
        wanted[bundle, bid] = True
    for rivals in [*(x[row] for row in wanted if row.any()), *x.reshape(-1, 4)]:
        program.row(rivals, "<=", 1)
    return program.text()


def assignment(rng, agents=10, jobs=200):
    """Generalised assignment of type D: the less of an agent a job takes, the more it costs."""
    program, loads = _Writer(), rng.integers(1, 101, (agents, jobs))
    x = program.bits("x", 111 - loads + rng.integers(-10, 11, loads.shape))
    for job in x.T:
        program.row(job, "=", 1)
    for taken, load in zip(x, loads, strict=True):
        program.row(taken, "<=", int(0.8 * load.sum() / agents), load)
    return program.text()


def facilities(rng, sites=30, customers=150):
    """Capacitated facility location in a square, with one source for each customer."""
    program, demands = _Writer(), rng.integers(5, 36, customers)
    capacities = rng.uniform(2, 4.4, sites) * demands.sum() // sites
    distances = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
    rents = rng.uniform(0, 90, sites) + rng.uniform(30, 45, sites) * np.sqrt(capacities)
    opened = program.bits("open", rents.astype(int))
    x = program.bits("x", (20 * distances * demands).astype(int))
    for customer in x.T:
        program.row(customer, "=", 1)
    for site, served, capacity in zip(opened, x, capacities, strict=True):
        program.row([site, *served], "<=", 0, [-capacity, *demands])
        for one in served:
            program.row([site, one], "<=", 0, [-1, 1])
    return program.text()


FAMILIES = {family.__name__: family for family in (roster, auction, assignment, facilities)}
