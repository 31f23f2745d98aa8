"""Calculations that share no code with the service: SciPy's distributions and integrators."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats


class Reciprocal:
    """The distribution of 1 / X."""

    def __init__(self, base):
        self.base = base

    def cdf(self, x):
        return self.base.sf(1 / x)

    def sf(self, x):
        return self.base.cdf(1 / x)

    def pdf(self, x):
        return self.base.pdf(1 / x) / x**2

    def ppf(self, p):
        return 1 / self.base.isf(p)


# A family that is missing here is still tested against itself. The discrete Rayleigh is the floor
# of the distribution given for it.
DISTRIBUTIONS = {
    "generalized_rayleigh": lambda shape, rate: stats.exponweib(shape, 2, scale=1 / rate),
    "exponentiated_rayleigh": lambda shape: stats.exponweib(shape, 2),
    "exponentiated_inverse_rayleigh": lambda shape, scale: Reciprocal(
        stats.exponweib(shape, 2, scale=1 / scale)
    ),
    "generalized_compound_rayleigh": lambda alpha, beta, gamma: stats.burr12(
        alpha, 1 / gamma, scale=beta ** (1 / alpha)
    ),
    "discrete_rayleigh": lambda theta: stats.weibull_min(2, scale=(-np.log(theta)) ** -0.5),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "smallest_extreme_value": lambda mu, sigma: stats.gumbel_l(mu, sigma),
    "largest_extreme_value": lambda mu, sigma: stats.gumbel_r(mu, sigma),
}


def law_of(family):
    """A new family needs no entry above; the tests that need one then pass it over."""
    return DISTRIBUTIONS.get(family.name) or pytest.skip(f"SciPy's {family.name} is not listed")


def log_likelihood(family, values, data):
    """`values` may be arrays."""
    law, total = DISTRIBUTIONS[family.name](**values), 0.0
    for record in data["records"]:
        entry, upper = record.get("entry") or 0, record.get("upper")
        lower = max(record.get("lower") or 0, entry)
        if upper == lower and not family.discrete:
            chance = law.pdf(lower)
        elif upper is None:
            chance = law.sf(lower) if lower else 1
        elif not lower:
            chance = law.cdf(upper or 1)
        else:
            upper += upper == lower
            early = law.cdf(upper) < 0.5
            chance = np.where(early, law.cdf(upper) - law.cdf(lower), law.sf(lower) - law.sf(upper))
        total = total + record.get("count", 1) * np.log(chance / (law.sf(entry) if entry else 1))
    return total


def quantity(family, values, spec):
    law = DISTRIBUTIONS[family.name](**values)
    match spec["kind"]:
        case "parameter":
            return values[spec["name"]]
        case "reliability":
            return law.sf(spec["time"])
        case "hazard" if family.discrete:
            return 1 - law.sf(spec["time"] + 1) / law.sf(spec["time"])
        case "hazard":
            return law.pdf(spec["time"]) / law.sf(spec["time"])
        case "life":
            return law.ppf(spec["fraction"])


def gauss_nodes(lower, upper, panels, order=12):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    edges = np.linspace(lower, upper, panels + 1)
    half = (upper - lower) / panels / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), np.tile(half * weights, panels)


def shortest_interval(quantile, level):
    """By the definition: the least width over all tail probabilities, the two ends included."""

    def width(lower_tail):
        return quantile(min(lower_tail + level, 1)) - quantile(lower_tail)

    tails = np.linspace(0, 1 - level, 41)
    best = int(np.argmin([width(each) for each in tails]))
    near = tails[max(best - 1, 0)], tails[min(best + 1, 40)]
    found = optimize.minimize_scalar(width, bounds=near, options={"xatol": 1e-13}).x
    tail = min(found, tails[best], key=width)
    return quantile(tail), quantile(min(tail + level, 1))


def expectation(law, function, kink=None):
    cuts = sorted(
        [*law.ppf([1e-22, 1e-6, 0.5]), *law.isf([1e-6, 1e-22]), *([kink] if kink else [])]
    )
    pieces = integrate.tanhsinh(lambda x: function(x) * law.pdf(x), cuts[:-1], cuts[1:], rtol=1e-13)
    return pieces.integral.sum()


class WeibullWithJeffreys:
    """Failures and survivors under Jeffreys' priors, with the scale integrated out by hand.

    Given the shape k, scale^-k is Gamma(failures, sum of t^k).
    """

    def __init__(self, failures, survivors=(), counts=1):
        self.failures = len(failures)
        log_shape, weight = gauss_nodes(-12, 11, 1200)
        self.shape = np.exp(log_shape)
        self.unit = max([*failures, *survivors])
        logs = np.log(np.array(failures) / self.unit)
        powers = (np.array(survivors, dtype=float) / self.unit) ** self.shape[:, None]
        self.rate = np.exp(np.outer(self.shape, logs)).sum(axis=1) + (powers * counts).sum(axis=1)
        log_mass = (
            (self.failures - 1) * log_shape
            + self.shape * logs.sum()
            - self.failures * np.log(self.rate)
        )
        self.weight = weight * np.exp(log_mass - log_mass.max())
        self.weight /= self.weight.sum()

    def cdf(self, spec, value, upper=False):
        k, time = self.shape, spec.get("time", 1) / self.unit
        power = stats.gamma(self.failures, scale=1 / self.rate)
        falling, rising = (power.cdf, power.sf) if upper else (power.sf, power.cdf)
        with np.errstate(all="ignore"):
            match spec["kind"]:
                case "reliability":
                    return self.weight @ falling(-np.log(value) / time**k)
                case "hazard":
                    return self.weight @ rising(value * self.unit / (k * time ** (k - 1)))
                case "life":
                    return self.weight @ falling(
                        -np.log1p(-spec["fraction"]) / (value / self.unit) ** k
                    )
                case "parameter":
                    return self.weight @ falling((value / self.unit) ** -k)


def posterior_draws(family, data, priors, size, rng):
    """By importance resampling from priors that are normal in the log (or the logit)."""
    scores = rng.standard_normal((len(priors), 12 * size))
    values = {
        name: back(centre + sd * each)
        for (name, (back, centre, sd)), each in zip(priors.items(), scores, strict=True)
    }
    with np.errstate(all="ignore"):
        weight = np.nan_to_num(np.exp(log_likelihood(family, values, data)))
    chosen = rng.choice(len(weight), size, p=weight / weight.sum())
    return {name: each[chosen] for name, each in values.items()}


def priors_about(family, truth, sd):
    """The same priors as a request has them, and as `posterior_draws` does."""
    scales = {
        "positive": (np.log, np.exp),
        "real": (float, np.array),
        "probability": (special.logit, special.expit),
    }
    specs, own = {}, {}
    for each in family.parameters:
        forward, back = scales[each.domain.name]
        # A signed family's mu is a time, so its prior is that many sigmas wide.
        width = sd * truth["sigma"] if family.is_signed and each.name == "mu" else sd
        own[each.name] = back, forward(truth[each.name]), width
        lower, upper = back(forward(truth[each.name]) + np.array([-width, width]))
        specs[each.name] = {
            "kind": "range",
            "lower": lower,
            "upper": upper,
            "probability": 2 * stats.norm.cdf(1) - 1,
        }
    return specs, own
