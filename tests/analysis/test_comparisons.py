import numpy as np
import pytest
from scipy import stats

from harness import synthetic
from schemas.comparisons import ComparisonRequest
from service.analysis.routes import comparisons
from service.core.model.errors import InvalidModelError
from service.core.model.families import FAMILIES
from tests import reference
from tests.helpers import NELSON, THOUSANDS, codes, estimate, gamma, lognormal, mixed_data, predict


def compare(data, **options):
    data = data if isinstance(data, dict) else {"failures": list(data)}
    return comparisons.compare(ComparisonRequest.model_validate({"data": data, **options}))


def by_refitting(data, family, priors):
    """Each unit's density is the ratio of the evidences with and without it."""
    records = data["records"]

    def evidence(records):
        return estimate({"records": records}, family, priors=priors, losses=[]).fit.log_evidence

    return len(records) * evidence(records) - sum(
        evidence(records[:index] + records[index + 1 :]) for index in range(len(records))
    )


def test_leave_one_out_matches_refitting(family, rng):
    truth = synthetic.random_truth(family, rng)
    data, priors = (
        mixed_data(family, truth, rng, size=1),
        reference.priors_about(family, truth, 0.7)[0],
    )
    data["records"].append(data["records"][0])
    (entry,) = compare(data, models=[{"family": family.name, "priors": priors}]).models
    assert entry.loo == pytest.approx(
        by_refitting(data, family.name, priors), abs=1e-3 if len(truth) == 3 else 1e-6
    )


def test_an_outlier_whose_product_peaks_outside_the_posterior():
    priors = {"shape": gamma(2, 1), "scale": lognormal(8.16, 1)}
    assert np.log(
        predict(NELSON, "weibull", priors=priors, at=[30_000]).points[0].pdf
    ) == pytest.approx(-21.71, abs=0.005)
    data = {"records": [{"lower": each, "upper": each} for each in [*NELSON, 30_000]]}
    (entry,) = compare(data, models=[{"family": "weibull", "priors": priors}]).models
    assert entry.loo == pytest.approx(by_refitting(data, "weibull", priors), abs=1e-6)


@pytest.mark.parametrize("size", [5, 20_000])
def test_leave_one_out_against_its_closed_form(size, rng):
    times = np.append(rng.exponential(size=size), 300)
    (entry,) = compare(times.tolist(), models=[{"family": "exponential"}]).models
    assert entry.loo == pytest.approx(
        stats.lomax.logpdf(times, size, scale=times.sum() - times).sum(), abs=1e-5
    )


def test_by_default_every_continuous_family_is_ranked_or_has_a_reason():
    reply = compare(NELSON)
    assert {each.model.family for each in reply.models} == {
        name for name, each in FAMILIES.items() if not (each.discrete or each.is_signed)
    }
    *ranked, refused = reply.models
    assert [each.rank for each in ranked] == list(range(1, len(ranked) + 1))
    assert [each.loo for each in ranked] == sorted((each.loo for each in ranked), reverse=True)
    assert [each.loo_difference for each in ranked] == pytest.approx(
        [each.loo - ranked[0].loo for each in ranked]
    )
    assert (refused.model.family, refused.refusal.code, refused.rank) == (
        "exponentiated_rayleigh",
        "not_computable",
        None,
    )
    weibull = next(each for each in ranked if each.model.family == "weibull")
    fit = estimate(NELSON, "weibull").fit
    assert (weibull.aicc, weibull.bic, weibull.log_evidence) == pytest.approx(
        (fit.aic + 12 / 14, fit.bic, fit.log_evidence)
    )


def test_the_error_of_a_difference():
    times = np.array(NELSON, dtype=float)
    first, second = compare(
        NELSON, models=[{"family": "exponential"}, {"family": "rayleigh"}]
    ).models
    exponential = stats.lomax.logpdf(times, 16, scale=times.sum() - times)
    rayleigh = stats.lomax.logpdf(times**2, 16, scale=np.sum(times**2) - times**2) + np.log(
        2 * times
    )
    assert (first.index, first.loo_difference_error) == (1, 0)
    assert second.loo_difference_error == pytest.approx(
        17 * stats.sem(exponential - rayleigh), rel=1e-6
    )


def test_other_criteria_and_models_without_them():
    models = [
        {"family": "exponential"},
        {"family": "weibull", "known": {"rate": 1}},
        {"family": "weibull"},
        {"family": "lognormal"},
    ]
    by_evidence = compare(NELSON, models=models, rank_by="log_evidence").models
    assert [(each.index, each.rank) for each in by_evidence] == [
        (3, 1),
        (2, 2),
        (0, None),
        (1, None),
    ]
    assert by_evidence[-1].refusal.code == "invalid_model"
    assert [each.index for each in compare(NELSON, models=models, rank_by="bic").models] == [
        3,
        2,
        0,
        1,
    ]


def test_one_failure_under_jeffreys_cannot_be_left_out():
    reply = compare({"failures": [5], "right_censored": [9]}, models=[{"family": "exponential"}])
    assert (reply.models[0].loo, reply.models[0].aicc, codes(reply)) == (None, None, {"not_ranked"})
    assert {each.at for each in reply.models[0].warnings} == {"/loo", "/aicc", "/log_evidence"}


def test_a_mass_is_not_ranked_against_a_density():
    models = [{"family": "discrete_rayleigh"}, {"family": "rayleigh"}]
    with pytest.raises(InvalidModelError, match="cannot be ranked together"):
        compare(THOUSANDS, models=models)
    discrete, continuous = compare(
        {"records": [{"lower": each, "upper": each + 1} for each in THOUSANDS]}, models=models
    ).models
    assert discrete.loo == pytest.approx(continuous.loo, abs=1e-7)
    assert [each.model.family for each in compare([0, 1, 2]).models] == ["discrete_rayleigh"]


def test_a_failure_at_0_beside_fractions_is_blamed_on_the_zero():
    reply = compare([0, 2.5, 7])
    assert all("failure at time 0" in each.refusal.detail for each in reply.models)
    assert codes(reply) == {"not_ranked"}
    assert "taken_as_counts" in codes(compare([0, 2, 7]))


@pytest.mark.parametrize(
    ("name", "truth", "size", "recommended"),
    [
        ("rayleigh", {"scale": 50}, 60, {"weibull"}),
        ("exponential", {"rate": 3}, 60, {"weibull"}),
        ("lognormal", {"mu": 3, "sigma": 1}, 400, {"lognormal"}),
        # Its own family fits best, but only in this unit of time.
        ("exponentiated_rayleigh", {"shape": 30}, 400, {"generalized_rayleigh", "gamma"}),
    ],
)
def test_the_weibull_is_recommended_unless_clearly_beaten(name, truth, size, recommended, rng):
    names = {name, "weibull", *recommended}
    times = synthetic.draw(FAMILIES[name], truth, size, rng).tolist()
    reply = compare(times, models=[{"family": each} for each in sorted(names)])
    assert reply.recommended.family in recommended
    assert ("clearly beats the Weibull" in reply.recommended_reason) == (
        "weibull" not in recommended
    )


def test_without_a_weibull_a_free_shape_is_recommended_and_never_a_model_tied_to_a_unit(rng):
    times = rng.exponential(size=40).tolist()
    models = [{"family": each} for each in ("exponential", "gamma", "exponentiated_rayleigh")]
    assert compare(times, models=models).recommended.family == "gamma"
    assert compare(times, models=models[2:]).recommended is None


def test_a_family_that_mimics_a_threshold_is_recommended_with_the_other_way(rng):
    times = (100 + 50 * rng.weibull(1.3, 200)).tolist()
    reply = compare(times, models=[{"family": each} for each in ("weibull", "lognormal")])
    assert reply.recommended.family == "lognormal"
    assert "A Weibull with a threshold" in reply.recommended_reason
