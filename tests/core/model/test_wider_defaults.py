"""Two subpopulations and fractions by lot, under their default priors."""

import numpy as np
import pytest
from scipy import stats

from harness import structured
from harness.audits.subpopulations import against_importance_sampling, random_request
from schemas.estimates import EstimateRequest
from service.analysis.routes.estimates import estimate
from service.core.model.families import FAMILIES
from service.core.model.laws.mapped import Mapped
from service.core.model.laws.mixture import Mixture
from service.core.numerics.arrays import quietly
from service.core.numerics.domains import PROBABILITY


@pytest.mark.slow
@pytest.mark.parametrize("seed", [15, 25], ids=["the sound outlive the data", "all are weak"])
def test_two_subpopulations_have_mass_on_a_plateau(seed):
    check = against_importance_sampling(random_request(seed), 100_000)
    assert not check.has_warned
    assert check.reference_error < 0.03
    assert check.excess < 0.02


@quietly
@pytest.mark.parametrize("fraction", [1e-6, 0.1, 0.5, 0.999])
def test_a_mixture_s_quantiles_cross_the_gap_between_its_parts(fraction, rng):
    shares, gaps = rng.uniform(size=(2, 50)), rng.uniform(0, 12, 50)
    weak, sound = (
        Mapped(FAMILIES["lognormal"], lambda at, x=x: {"mu": x * at["gap"], "sigma": np.zeros(())})
        for x in (0, 1)
    )
    at = {"share": PROBABILITY.coordinate(shares), "gap": gaps[None]}
    found = Mixture(weak, sound, "share").log_quantile(np.asarray(fraction), at)
    cdf = shares * stats.norm.cdf(found) + (1 - shares) * stats.norm.cdf(found - gaps)
    assert cdf == pytest.approx(fraction, 1e-6)


def test_fractions_by_lot_do_not_depend_on_the_reference(rng):
    times = np.full((2, 40), np.inf)
    times[0, :11] = rng.weibull(1.5, 11)
    model = {
        "family": "exponential",
        "defective": True,
        "effects": [{"of": "lot", "kind": "group", "on": "defective"}],
    }
    request = {
        "data": structured.records(times.ravel(), 4, lot=np.repeat(["A", "B"], 40)),
        "quantities": [{"kind": "reliability", "time": 4, "conditions": {"lot": "B"}}],
    }

    def answer(model):
        reply = estimate(EstimateRequest.model_validate(request | {"model": model}))
        return reply, [1 - reply.quantities[0].median, reply.fit.log_evidence]

    (_, by_a), (reply, by_b) = (answer(model | {"reference": {"lot": x}}) for x in "AB")
    assert by_a[0] == pytest.approx(by_b[0], 0.03)
    assert by_a[1] == pytest.approx(by_b[1], abs=0.01)
    assert answer(reply.model.model_dump(exclude_none=True))[1] == pytest.approx(by_b, 1e-3)
