import numpy as np
import pytest

from harness.server import running_server
from harness.synthetic import random_truth
from service.core.model.families import FAMILIES


@pytest.fixture(params=FAMILIES.values(), ids=list(FAMILIES))
def family(request):
    return request.param


@pytest.fixture
def positive_only(family):
    if family.is_signed:
        pytest.skip("A signed family is refused here, as tests/analysis/test_signed.py checks")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A fit of three unknowns takes seconds. The tests of the model itself fit little."""
    for item in items:
        family = item.callspec.params.get("family") if hasattr(item, "callspec") else None
        if len(getattr(family, "parameters", ())) == 3 and item.path.parent.name != "model":
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(scope="session")
def client():
    with running_server("--workers", "1") as client:
        yield client


@pytest.fixture
def truth(family, rng):
    return random_truth(family, rng)
