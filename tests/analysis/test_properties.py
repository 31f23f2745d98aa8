"""What must hold for every registered family."""

import numpy as np
import pytest
from scipy import stats

from harness import synthetic
from harness.audits import accuracy
from schemas.estimates import EstimateRequest
from service.analysis.routes import estimates
from service.core.model.families import FAMILIES
from service.core.model.families.base import Role
from service.core.model.families.power import PowerFamily
from tests import reference, structured
from tests.helpers import (
    JEFFREYS,
    assert_same_figures,
    bounds,
    codes,
    digits,
    estimate,
    every_quantity,
    figures,
    gamma,
    has_scale,
    mixed_data,
    name_of,
    summaries,
)

LOSSES = [{"kind": kind} for kind in ("absolute_error", "precautionary", "quadratic")] + [
    {"kind": "general_entropy", "power": 1.5},
    {"kind": "nlinex", "c": 0.3},
]
CONJUGATE = [
    each for each in FAMILIES.values() if isinstance(each, PowerFamily) and not each.discrete
]
SCALED = [each for each in FAMILIES.values() if has_scale(each) and not each.discrete]


@pytest.mark.parametrize("family", CONJUGATE, ids=name_of)
@pytest.mark.parametrize(
    "prior",
    [
        JEFFREYS,
        {"kind": "extended_jeffreys", "r": 2},
        gamma(2, 1),
        {"kind": "inverse_gamma", "shape": 2, "scale": 1},
    ],
    ids=str,
)
def test_closed_form_agrees_with_quadrature(family, truth, prior, rng):
    known = {name: value for name, value in truth.items() if name != family.conjugate}
    data = synthetic.observe(family, truth, 40, "complete" if family.of_cdf else "truncated", rng)
    options = {"known": known, "priors": {family.conjugate: prior}, "losses": LOSSES}
    auto = estimate(data, family.name, **options)
    numerical = estimate(data, family.name, **options, method={"kind": "quadrature"})
    assert numerical.method == "quadrature"
    assert auto.method == "closed_form" or "gamma" in prior["kind"]
    assert_same_figures(auto, numerical, rel=1e-7)
    evidences = [each.fit.log_evidence or 0 for each in (auto, numerical)]
    assert evidences[0] == pytest.approx(evidences[1], abs=1e-8)


@pytest.mark.parametrize("family", SCALED, ids=name_of)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_change_of_unit_changes_only_the_unit(family, truth, unit, rng):
    data, quantities = mixed_data(family, truth, rng), every_quantity(family, truth, rng)
    records = [
        {key: value and value * unit for key, value in each.items()} for each in data["records"]
    ]
    moved = [
        each | {"time": each["time"] * unit} if "time" in each else each for each in quantities
    ]
    before = estimate(data, family.name, quantities=quantities)
    after = estimate({"records": records}, family.name, quantities=moved)
    # Both of a signed family's parameters are times.
    names = [x.name for x in family.parameters if family.is_signed or x.role is not Role.SCALE]
    pairs = [(before.parameters[x], after.parameters[x], unit**family.is_signed) for x in names]
    for one, other, factor in [
        *pairs,
        *zip(before.quantities, after.quantities, [1, 1 / unit, unit, unit], strict=True),
    ]:
        expected = {
            path: value * factor ** (1 + ("risk" in path)) for path, value in figures(one).items()
        }
        assert figures(other) == pytest.approx(expected, rel=10 * digits(family), abs=0), (
            one.quantity
        )
    if len(family.parameters) == 1:
        return
    shift = before.data.failures * np.log(unit)
    assert after.fit.log_evidence + shift == pytest.approx(
        before.fit.log_evidence, abs=digits(family)
    )


def test_counts_order_and_lists_do_not_matter(family, truth, rng):
    records = mixed_data(family, truth, rng, size=3)["records"]
    counted = estimate({"records": [each | {"count": 3} for each in records]}, family.name)
    plain = [each for each in records if not each["entry"]]
    lists = {
        "failures": [each["lower"] for each in plain if each["lower"] == each["upper"]],
        "right_censored": [each["lower"] for each in plain if each["upper"] is None],
    }
    rest = [each for each in records if each["entry"] or each["upper"] not in (None, each["lower"])]
    assert (
        estimate(lists | {"records": [*records, *rest, *reversed(records)]}, family.name) == counted
    )


def test_the_echoed_model_gives_the_same_numbers(family, truth, rng):
    request = {"data": mixed_data(family, truth, rng), "model": {"family": family.name}}
    first = estimates.estimate(EstimateRequest.model_validate(request))
    again = estimates.estimate(
        EstimateRequest.model_validate(request | {"model": first.model.model_dump(mode="json")})
    )
    assert set(first.model.priors) == {each.name for each in family.parameters}
    assert again.model_dump(exclude={"warnings"}) == first.model_dump(exclude={"warnings"})


def test_default_priors_give_means_and_evidence(family, truth, rng):
    reply = estimate(synthetic.observe(family, truth, 6, "complete", rng), family.name)
    # A scale raised to an uncertain power has no mean in most units of time.
    assert all(
        reply.parameters[each.name].mean is not None
        for each in family.parameters
        if not each.raised_to
    )
    assert (reply.fit.log_evidence is not None) == (len(family.parameters) > 1)


@pytest.mark.parametrize(
    "family", [FAMILIES[name] for name in reference.DISTRIBUTIONS], ids=name_of
)
def test_evidence_and_means_match_a_plain_grid(family, truth, rng):
    """All parameters unknown, under priors that SciPy has too."""
    data, quantities = (
        mixed_data(family, truth, rng, size=2),
        every_quantity(family, truth, rng)[:3],
    )
    (priors, normals), axes, weight = reference.priors_about(family, truth, 0.15), {}, 1.0
    scores, step = np.linspace(-7, 7, 61, retstep=True)
    for index, (name, (back, centre, sd)) in enumerate(normals.items()):
        layout = (-1,) + (1,) * index
        axes[name] = back(centre + sd * scores).reshape(layout)
        weight = weight * step * stats.norm.pdf(scores).reshape(layout)
    reply = estimate(data, family.name, priors=priors, quantities=quantities)
    with np.errstate(all="ignore"):
        weight = np.nan_to_num(weight * np.exp(reference.log_likelihood(family, axes, data)))
        values = [
            reference.quantity(family, axes, each.quantity.model_dump())
            for each in summaries(reply)
        ]
        means = [np.sum(weight * each, where=weight > 0) / weight.sum() for each in values]
    assert reply.fit.log_evidence == pytest.approx(np.log(weight.sum()), abs=digits(family) / 10)
    assert [each.mean for each in summaries(reply)] == pytest.approx(means, rel=digits(family) / 10)


@pytest.mark.parametrize(
    ("method", "unknowns", "is_defective"),
    [
        ("auto", 1, False),
        ("quadrature", 3, False),
        ("quadrature", 1, True),
        ("quasi_monte_carlo", 1, True),
    ],
)
def test_no_interval_of_its_mass_is_shorter_than_the_hpd(
    family, truth, method, unknowns, is_defective, rng
):
    """With one unknown, "auto" is the closed form wherever the family has one."""
    last = getattr(family, "conjugate", None)
    names = sorted(truth, key=lambda name: name != last)
    model = {
        "family": family.name,
        "known": {name: truth[name] for name in names[unknowns:]},
        "defective": is_defective,
    }
    if method == "auto" and last:
        model["priors"] = {last: JEFFREYS}
    lives = synthetic.draw(family, truth, 30, rng)
    times = [] if is_defective else [lives.min() / 3, lives.max() * 2]
    reply = structured.estimate(
        synthetic.observe(family, truth, 15, "complete", rng),
        model,
        quantities=[{"kind": "reliability", "time": x} for x in times],
        method={"kind": method},
    )
    for summary in summaries(reply):
        rivals = [bounds(summary.equal_tailed)]
        if summary.quantity.kind == "reliability" or summary is reply.parameters.get("defective"):
            rivals += [(0, summary.one_sided.upper), (summary.one_sided.lower, 1)]
        slack = 1e-3 if reply.method == "quasi_monte_carlo" else 1e-5
        assert np.ptp(bounds(summary.hpd)) <= (1 + slack) * np.ptp(rivals, axis=1).min(), summary


def test_intervals_are_in_order_with_one_failure(family, truth, rng):
    time = float(synthetic.draw(family, truth, 1, rng)[0]) + family.discrete
    reply = estimate({"failures": [time], "right_censored": [2 * time] * 3}, family.name)
    assert ("prior_dominates" in codes(reply)) == (len(family.parameters) > 1)
    for summary in summaries(reply):
        (lower, upper), (least, most) = bounds(summary.equal_tailed), bounds(summary.one_sided)
        assert lower < least < summary.median < most < upper
        assert summary.hpd.upper - summary.hpd.lower <= upper - lower


@pytest.mark.parametrize("seed", range(10_000, 10_000 + 2 * len(FAMILIES)))
@pytest.mark.slow
def test_random_small_data_holds_on_finer_grids(seed):
    verdict = accuracy.check(seed).verdict
    assert "DIFFERS" not in verdict
    assert "UNEXPLAINED" not in verdict
