import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _quiet_overflow():
    """The core expects its callers to do this (see `numerics.quietly`)."""
    with np.errstate(all="ignore"):
        yield
