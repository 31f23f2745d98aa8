"""Every registered family, against SciPy and against itself."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from harness.synthetic import random_truth
from service.core.model.families import FAMILIES
from service.core.model.families.power import PowerFamily
from tests.helpers import point
from tests.reference import DISTRIBUTIONS

pytestmark = pytest.mark.usefixtures("quiet_overflow")

FRACTIONS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.999])


@pytest.fixture(params=range(4))
def truth(request, family):
    return random_truth(family, np.random.default_rng(request.param), log_unit=3)


@pytest.mark.parametrize(
    "family", [FAMILIES[name] for name in DISTRIBUTIONS], ids=list(DISTRIBUTIONS)
)
def test_functions_match_scipy(family, truth):
    law, at = DISTRIBUTIONS[family.name](**truth), point(family, truth)
    time = law.ppf(FRACTIONS)
    log_time = np.log(time)
    assert_allclose(np.exp(family.log_quantile(FRACTIONS, at)), time, rtol=1e-7)
    assert_allclose(np.exp(family.log_cdf(log_time, at)), law.cdf(time), rtol=1e-8)
    assert_allclose(np.exp(family.log_survival(log_time, at)), 1 - law.cdf(time), rtol=1e-8)
    assert_allclose(np.exp(family.log_density(log_time, at)) / time, law.pdf(time), rtol=1e-8)


def test_functions_agree_with_each_other(family, truth):
    at, step = point(family, truth), 1e-5
    # A signed family's far lower tail has no log time.
    family = family.on_own_axis
    fractions = np.array([1e-200, 1e-30, *FRACTIONS, 1 - 1e-12])
    log_time = family.log_quantile(fractions, at)
    assert_allclose(family.log_cdf(log_time, at), np.log(fractions), rtol=1e-8)
    assert_allclose(family.log_survival(log_time, at), np.log1p(-fractions), rtol=1e-8)
    assert_allclose(
        family.log_cumulative_hazard(log_time, at), np.log(-np.log1p(-fractions)), atol=1e-8
    )
    later, earlier = (family.log_survival(log_time + each, at) for each in (step / 30, -step / 30))
    hazard = (earlier - later) / (step / 15)
    assert_allclose(np.exp(family.log_hazard(log_time, at)), hazard, rtol=1e-6)
    assert_allclose(np.exp(family.log_density(log_time, at)), hazard * (1 - fractions), rtol=1e-6)


def test_far_tails_stay_finite_and_monotone(family, truth):
    at = point(family, truth)
    log_time = family.log_quantile(np.array(0.5), at) + np.linspace(-25, 25, 501)
    cumulative, hazard = family.log_cumulative_hazard(log_time, at), family.log_hazard(log_time, at)
    assert np.isfinite(cumulative).all()
    assert np.isfinite(hazard).all()
    assert (np.diff(cumulative) > 0).all()
    assert (np.diff(hazard) > -1e-9).all()


def test_mean_is_the_integral_of_the_reliability(family, truth):
    at = point(family, truth)
    mean = np.exp(family.log_mean(at))
    assert np.isfinite(mean) == (family.log_tail_index(at) > 0)
    if family.discrete:
        expected = np.exp(family.log_survival(np.log(np.arange(1.0, 20_000)), at)).sum()
    else:
        # Far beyond what a finite mean needs, an infinite one is still growing.
        centre = family.log_quantile(np.array(0.5), at)
        cuts = centre + np.array([-700, -30, -3, 0, 3, 30, 300, 3000, 30_000])
        pieces = integrate.tanhsinh(
            lambda x: np.exp(x + family.log_survival(x, at)), cuts[:-1], cuts[1:]
        )
        expected = (
            pieces.integral.sum()
            if pieces.integral[-1] < 1e-9 * pieces.integral[:-1].sum()
            else np.inf
        )
    assert mean == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "family", [each for each in FAMILIES.values() if isinstance(each, PowerFamily)]
)
def test_a_power_family_keeps_its_contract(family, truth):
    at, log_time = point(family, truth), np.array([-1.0, 2.0])
    moved = [at | {family.conjugate: at[family.conjugate] + shift} for shift in (0, 1, 2)]
    assert np.diff([family.log_power(each) for each in moved], 2) == pytest.approx(0, abs=1e-12)
    assert_allclose(family.log_base(log_time, moved[2]), family.log_base(log_time, at), rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [1e-20, 1e-3, 1e6, 1e30])
def test_tabulated_mean_at_extreme_shapes(shape):
    def reliability(x):
        return -mpmath.expm1(shape * mpmath.log(-mpmath.expm1(-x * x)))

    with mpmath.workdps(70):
        expected = float(
            mpmath.quad(lambda x: reliability(x) / min(shape, 1), np.linspace(0, 14, 57))
        )
    at = {"shape": np.log(np.array(shape))}
    mean = np.exp(FAMILIES["exponentiated_rayleigh"].log_mean(at))
    assert mean / min(shape, 1) == pytest.approx(expected, rel=1e-9)
