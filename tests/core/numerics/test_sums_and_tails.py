import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from service.core.numerics import incomplete_gamma
from service.core.numerics.binomial_sum import log_characteristic
from service.core.numerics.condense import condense
from service.core.numerics.count_mixture import CountMixture, Counts


@pytest.mark.usefixtures("quiet_overflow")
@pytest.mark.parametrize(
    ("shape", "log_x"),
    [
        (1e-8, -1e4),
        (1e-8, 0),
        (1e-3, -0.5),
        (0.004, 0),
        (1e-5, -20),
        (2, -700),
        (0.01, -800),
        (3, -400),
        (3, 7),
        (2000, 6),
        (2000, 9),
        (1e5, 11.3),
        (1e5, 11.7),
    ],
)
def test_gamma_tails_past_underflow(shape, log_x):
    with mpmath.workdps(60):
        x = mpmath.exp(log_x)
        small = mpmath.gammainc(shape, *((0, x) if x < shape else (x,)), regularized=True)
        logs = [float(mpmath.log(small)), float(mpmath.log1p(-small))]
    found = incomplete_gamma.log_tails(np.array(float(shape)), np.array(float(log_x)))
    assert_allclose(found, logs if x < shape else logs[::-1], rtol=1e-9, atol=1e-280)


@pytest.mark.usefixtures("quiet_overflow")
def test_condensing_keeps_moments_despite_clusters_and_huge_counts(rng):
    times = np.unique(
        np.concatenate([rng.normal(size=3000), 5 + 1e-9 * rng.normal(size=500), [40]])
    )
    count = np.where(rng.uniform(size=len(times)) < 0.01, 1e9, 1.0)
    few, weights = condense(times, count, 1)
    assert len(few) < 200
    assert (weights >= 0).all()
    assert times[0] <= few.min() <= few.max() <= times[-1]
    assert_allclose(
        [weights @ few**k for k in range(8)], [count @ times**k for k in range(8)], rtol=1e-10
    )


@pytest.mark.parametrize(
    ("chance", "count"),
    [
        ([0.0], [5]),
        ([1.0], [7]),
        ([0.5], [1]),
        ([0.5], [80]),
        ([0.02, 0.5, 0.97], [300, 3, 40]),
        ([1e-5, 0.3], [10**6, 200]),
        ([0.9], [10**6]),
    ],
)
def test_a_sum_of_binomials(chance, count):
    expected = np.ones(1)
    for one, units in zip(chance, count, strict=True):
        expected = np.convolve(expected, stats.binom.pmf(np.arange(units + 1), units, one))
    chances, counts = np.array(chance)[:, None], np.array(count, dtype=float)

    class Binomials(Counts):
        mean, variance = counts @ chances, counts @ (chances * (1 - chances))

        def log_characteristic(self, chosen, omega):
            return log_characteristic(chances[:, chosen], counts, omega)

    mixture = CountMixture()
    with np.errstate(all="ignore"):
        mixture.add(np.ones(1), Binomials())
    pmf = np.append(mixture.pmf(), 0 * expected)[: len(expected)]
    assert np.abs(pmf - expected).max() < 1e-8 * expected.max() + 1e-8
