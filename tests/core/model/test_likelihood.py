import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from harness import synthetic
from schemas.data import Data
from service.analysis.request.data import observations
from service.core.model.families import FAMILIES
from service.core.model.likelihood import likelihood_of
from tests import reference
from tests.helpers import mixed_data, point

pytestmark = pytest.mark.usefixtures("quiet_overflow")


def likelihood(family, data, fineness=None):
    return likelihood_of(family, observations(Data.model_validate(data)).lifetimes, fineness)


@pytest.mark.parametrize("name", reference.DISTRIBUTIONS)
def test_every_kind_of_record_matches_scipy(name, rng):
    family = FAMILIES[name]
    truth = synthetic.random_truth(family, rng)
    data = mixed_data(family, truth, rng)
    for record in data["records"]:
        record["count"] = int(rng.integers(1, 4))
    first = data["records"][0]["lower"]
    data["records"].append({"upper": 2 * first + 2, "entry": first})
    values = {
        key: value ** np.array([1, 1.05, 0.9]) if value > 0 else value + np.arange(3) / 9
        for key, value in truth.items()
    }
    assert_allclose(
        likelihood(family, data)(point(family, values)),
        reference.log_likelihood(family, values, data),
        rtol=1e-9,
    )


def test_condensed_data_has_the_same_likelihood(family, rng):
    truth = synthetic.random_truth(family, rng)
    data = mixed_data(family, truth, rng, size=1500)
    condensed, at = likelihood(family, data, fineness=4), point(family, truth)
    assert condensed.is_condensed or family.discrete
    assert condensed(at) == pytest.approx(likelihood(family, data)(at), rel=1e-10)


def test_a_narrow_interval_is_its_density_times_its_width():
    family, at = FAMILIES["lognormal"], {"mu": np.array(27.0), "sigma": np.array(0.0)}
    exact = likelihood(family, {"failures": [1e12 + 0.5]})(at)
    assert likelihood(family, {"records": [{"lower": 1e12, "upper": 1e12 + 1}]})(
        at
    ) == pytest.approx(exact, rel=1e-12)


def test_an_interval_too_early_for_its_probability_to_be_a_float():
    family, at = FAMILIES["lognormal"], {"mu": np.array(50.0), "sigma": np.array(0.0)}
    found = likelihood(family, {"records": [{"lower": 0.01, "upper": 1}]})(at)
    assert found == pytest.approx(stats.norm.logcdf(-50), rel=1e-12)
