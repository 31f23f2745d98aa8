import math

import numpy as np
import pytest
from scipy import stats

from harness.synthetic import random_truth
from service.core.model.distribution import point_of
from service.core.model.families import FAMILIES
from service.core.model.likelihood import likelihood_of
from service.core.numerics.tabulate import tabulated
from service.core.simulation.life_test import TOTALS_BLOCK, LifeTest, Replications
from service.core.simulation.tally import Sums
from tests.reference import law_of

pytestmark = pytest.mark.usefixtures("quiet_overflow")


def life_test(family, rng, scheme):
    truth = random_truth(family, rng)
    law = law_of(family)(**truth)
    stop = float(law.ppf(0.6)) if scheme == "time" else math.inf
    stop = np.ceil(stop) if family.discrete else stop
    return law, LifeTest(family, point_of(family, truth), 9, 4 if scheme == "failures" else 9, stop)


@pytest.mark.parametrize("scheme", ["complete", "failures", "time"])
def test_order_statistics_have_scipy_s_distribution(family, rng, scheme):
    law, test = life_test(family, rng, scheme)
    samples = Replications.drawn(test, 5, 0, 4000).samples
    for rank in (1, 4):
        times = np.where(samples.failed >= rank, np.exp(samples.log_times[:, rank - 1]), np.inf)
        for time in law.ppf([0.1, 0.3, 0.55]):
            time = np.ceil(time) if family.discrete else time
            chance = stats.binom.sf(rank - 1, 9, law.cdf(time))
            seen = int(np.sum(times < time * (1 - 1e-9)))
            assert stats.binomtest(seen, 4000, chance).pvalue > 1e-4


@pytest.mark.parametrize("scheme", ["complete", "failures", "time"])
@pytest.mark.usefixtures("positive_only")
def test_the_likelihood_of_many_is_that_of_each(family, rng, scheme):
    _, test = life_test(family, rng, scheme)
    samples = Replications.drawn(test, 5, 0, 6).samples
    at = {name: each + rng.normal(0, 0.2, (6, 5, 1)) for name, each in test.truth.items()}
    for row, together in enumerate(samples.log_likelihood(at)):
        alone = likelihood_of(family, samples.lifetimes(row))({x: at[x][row] for x in at})
        assert together - together[0] == pytest.approx(alone - alone[0], abs=1e-9)


def test_a_replication_does_not_depend_on_where_a_chunk_begins(family, rng):
    _, test = life_test(family, rng, "complete")
    first = TOTALS_BLOCK - 5
    whole = Replications.drawn(test, 5, first - 7, first + 10).samples.log_times
    assert (Replications.drawn(test, 5, first, first + 10).samples.log_times == whole[7:]).all()
    assert (Replications.drawn(test, 6, first, first + 10).samples.log_times != whole[7:]).any()


def test_lifetimes_drawn_after_their_total_have_that_total():
    family = FAMILIES["weibull"]
    test = LifeTest(family, point_of(family, {"shape": 2, "scale": 3}), 9, 4)
    batch = Replications.drawn(test, 1, 0, 50)
    squares = np.exp(2 * batch.samples.log_times)
    assert np.exp(batch.log_exposure) == pytest.approx(squares.sum(axis=1) + 5 * squares[:, -1])


def test_sums_pool_to_the_textbook_figures_even_far_from_zero(rng):
    values = 1e6 + rng.gamma(2, size=500)
    sums = sum((Sums.of(each) for each in np.split(values, [0, 1, 40, 41, 300])), Sums())
    deviations = values - values.mean()
    assert sums.average == pytest.approx((values.mean(), stats.sem(values)), rel=1e-9)
    assert sums.variance == pytest.approx((values.var(), stats.sem(deviations**2)), rel=1e-8)
    assert sums.mean_square == pytest.approx(((values**2).mean(), stats.sem(values**2)), rel=1e-8)


def test_a_table_is_right_across_a_kink_and_where_the_function_has_no_value(rng):
    def function(x):
        return np.column_stack([np.abs(x - 1), np.log(x), np.full(len(x), np.nan)])

    points = rng.uniform(-1, 4, 3000)
    np.testing.assert_allclose(tabulated(function, points), function(points), atol=1e-9)
