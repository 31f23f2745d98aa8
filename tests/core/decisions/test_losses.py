"""Each estimate against its loss, minimised numerically from the definition."""

import numpy as np
import pytest
from scipy import optimize, stats

from harness import synthetic
from service.analysis.request import translate
from service.core.decisions.losses import LOSSES
from service.core.model.families import FAMILIES
from tests import reference
from tests.helpers import JEFFREYS, codes, estimate, every_quantity, gamma, mixed_data, summaries


def linex(d, x, c):
    return np.expm1(c * (d - x)) - c * (d - x)


DEFINITIONS = {
    "squared_error": lambda d, x: (d - x) ** 2,
    "absolute_error": lambda d, x: np.abs(d - x),
    "general_entropy": lambda d, x, power: (d / x) ** power - power * np.log(d / x) - 1,
    "precautionary": lambda d, x: (d - x) ** 2 / d,
    "quadratic": lambda d, x: ((x - d) / x) ** 2,
    "de_groot": lambda d, x: ((d - x) / d) ** 2,
    "linex": linex,
    "nlinex": lambda d, x, c: linex(d, x, c) + c * (d - x) ** 2,
}
SPECS = [
    *(
        {"kind": kind}
        for kind in ("squared_error", "absolute_error", "precautionary", "quadratic", "de_groot")
    ),
    *({"kind": "general_entropy", "power": power} for power in (1, -2)),
    *({"kind": "linex", "c": c} for c in (0.7, -0.05)),
    {"kind": "nlinex", "c": 0.7},
]


def loss_of(spec):
    arguments = {key: value for key, value in spec.items() if key != "kind"}
    return lambda d, x: DEFINITIONS[spec["kind"]](d, x, **arguments)


def assert_minimises(found, risk, sd, rel):
    best = optimize.minimize_scalar(
        risk, bounds=(found.value - sd / 2, found.value + sd / 2), options={"xatol": 1e-7 * sd}
    )
    assert found.value == pytest.approx(best.x, abs=rel**0.5 / 30 * sd), found.loss
    assert found.posterior_risk == pytest.approx(risk(found.value), rel=rel), found.loss


def test_every_loss_is_covered():
    assert {spec["kind"] for spec in SPECS} == set(LOSSES)


@pytest.mark.parametrize("method", ["auto", "quadrature"])
@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_gamma_posterior(spec, method):
    # An exponential's rate is Gamma(3 + 7, 1 + 2), and the reliability is exp(-0.3 rate).
    reply = estimate(
        [2 / 7] * 7,
        "exponential",
        priors={"rate": gamma(3, 1)},
        losses=[spec],
        quantities=[{"kind": "reliability", "time": 0.3}],
        method={"kind": method},
    )
    law, loss = stats.gamma(10, scale=1 / 3), loss_of(spec)
    for summary, (forward, back) in zip(
        summaries(reply),
        [(lambda x: x,) * 2, (lambda x: np.exp(-0.3 * x), lambda r: -np.log(r) / 0.3)],
        strict=True,
    ):

        def risk(d, forward=forward, back=back):
            return reference.expectation(law, lambda x: loss(d, forward(x)), kink=back(d))

        assert_minimises(summary.estimates[0], risk, summary.sd, rel=1e-7)


@pytest.mark.parametrize("name", reference.DISTRIBUTIONS)
def test_every_family_and_quantity(name, rng):
    """With the last parameter unknown, against a dense rule over SciPy's likelihood."""
    family = FAMILIES[name]
    # The losses' constants suit a hazard of about 1, which a signed family's narrow lives exceed.
    log_unit = 3 if family.is_signed else -1
    truth = {"theta": 0.95} if family.discrete else synthetic.random_truth(family, rng, log_unit)
    data, quantities = (
        mixed_data(family, truth, rng, size=15),
        every_quantity(family, truth, rng)[:3],
    )
    unknown = family.parameters[-1]
    known = {key: value for key, value in truth.items() if key != unknown.name}
    reply = estimate(data, name, known=known, losses=SPECS, quantities=quantities)
    own = reply.parameters[unknown.name].equal_tailed
    lower, upper = unknown.domain.coordinate(np.array([own.lower, own.upper]))
    coordinate, weight = reference.gauss_nodes(
        lower - 2 * (upper - lower), upper + 2 * (upper - lower), 1000
    )
    values = known | {unknown.name: unknown.domain.value(coordinate)}
    with np.errstate(divide="ignore"):
        log_mass = reference.log_likelihood(family, values, data)
    weight *= np.exp(log_mass - log_mass.max())
    weight /= weight.sum()
    for summary in summaries(reply):
        x = reference.quantity(family, values, summary.quantity.model_dump())
        for spec, found in zip(SPECS, summary.estimates, strict=True):
            is_signed = family.is_signed and summary.quantity.kind == "life"
            if is_signed and translate.loss(found.loss).is_ratio:
                assert found.value is None
                continue
            # The dense rule has a kink under the absolute loss.
            rel = 1e-3 if spec["kind"] == "absolute_error" else 1e-6
            assert_minimises(
                found,
                lambda d, x=x, spec=spec: weight @ loss_of(spec)(d, x),
                summary.sd * (1 + 4 * (rel > 1e-4)),
                rel,
            )


def test_published_nlinex_is_near_the_minimum_but_not_at_it():
    losses = [{"kind": "nlinex", "c": 1}, {"kind": "nlinex", "c": 1, "linearized": True}]
    reply = estimate([2 / 7] * 7, "exponential", priors={"rate": gamma(3, 1)}, losses=losses)
    exact, published = reply.parameters["rate"].estimates
    assert (exact.value, published.value) == pytest.approx((3.16580, 3.18116), abs=1e-5)
    risk = reference.expectation(
        stats.gamma(10, scale=1 / 3), lambda x: DEFINITIONS["nlinex"](published.value, x, 1)
    )
    assert published.posterior_risk == pytest.approx(risk, rel=1e-9)
    assert published.posterior_risk > exact.posterior_risk


@pytest.mark.parametrize("method", ["auto", "quadrature"])
@pytest.mark.parametrize(
    ("spec", "exists"),
    [
        ({"kind": "quadratic"}, False),
        ({"kind": "general_entropy", "power": 2}, False),
        ({"kind": "general_entropy", "power": 1.8}, True),
        ({"kind": "linex", "c": -3}, False),
        ({"kind": "linex", "c": -4}, False),
        ({"kind": "linex", "c": -2.9}, True),
    ],
)
def test_an_expectation_that_does_not_exist_is_null(spec, exists, method):
    # The rate is Gamma(2, 3).
    reply = estimate(
        [1, 2], "exponential", priors={"rate": JEFFREYS}, losses=[spec], method={"kind": method}
    )
    summary = reply.parameters["rate"]
    assert (summary.estimates[0].value is not None) == exists
    assert ("undefined_expectation" in codes(reply)) != exists
    assert summary.mean == pytest.approx(2 / 3, rel=1e-8)


def test_a_ratio_loss_of_a_signed_parameter_is_null():
    reply = estimate([1, 2, 3, 5], "lognormal", losses=[{"kind": "precautionary"}])
    assert reply.parameters["mu"].estimates[0].value is None
    assert reply.parameters["sigma"].estimates[0].value > 0
    assert [each.at for each in reply.warnings if each.code == "undefined_expectation"] == [
        "/parameters/mu"
    ]


@pytest.mark.parametrize("time", [1e-6, 1e-12, 1e-40])
def test_risks_keep_their_digits_when_the_reliability_is_all_but_one(time):
    reply = estimate(
        [1.0] * 10, "exponential", losses=SPECS, quantities=[{"kind": "reliability", "time": time}]
    )
    # To first order in time, the reliability is 1 - time * rate, with the rate Gamma(10, 10).
    variance, law = time**2 / 10, stats.gamma(10, scale=0.1)
    absolute = time * reference.expectation(law, lambda x: np.abs(x - law.median()))
    multiples = [
        1,
        absolute / variance,
        1,
        1,
        1,
        1 / 2,
        2,
        0.7**2 / 2,
        0.05**2 / 2,
        0.7**2 / 2 + 0.7,
    ]
    risks = [each.posterior_risk / variance for each in reply.quantities[0].estimates]
    assert risks == pytest.approx(multiples, rel=1e-5)


@pytest.mark.parametrize("c", [1e-14, 1, 1e6, 1e14])
def test_linex_however_far_its_integrand_peaks(c):
    reply = estimate(
        [1.0] * 10, "exponential", losses=[{"kind": "linex", "c": c}], method={"kind": "quadrature"}
    )
    assert reply.parameters["rate"].estimates[0].value == pytest.approx(
        10 * np.log1p(c / 10) / c, rel=1e-8
    )
