"""The normal, for strengths and for wear-out whose scatter is small beside its mean."""

import numpy as np
from scipy import special

from service.core.model.families.location_scale import LocationScale, StandardMoments
from service.core.model.families.lognormal import Lognormal
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import LOG_SQRT_2PI

# Beyond this z, 1 - z·(Mills' ratio) is 1 / z² to more digits than the difference keeps.
_FAR = 1e4


class Normal(LocationScale):
    name = "normal"
    title = "Normal"
    formula = "F(x) = Phi((x - mu) / sigma)"
    standard = Lognormal()
    moments = StandardMoments(0.0, 1.0, 0.0, 0.0)

    def log_excess(self, z: Array) -> Array:
        """E max(Z - z, 0) = φ(z) - z·Φ(-z), which is its value at |z| plus max(-z, 0)."""
        size = np.abs(z)
        mills = np.sqrt(np.pi / 2) * special.erfcx(size / np.sqrt(2))
        log_share = np.where(size < _FAR, np.log1p(-size * mills), -2 * np.log(size))
        return np.logaddexp(log_share - z * z / 2 - LOG_SQRT_2PI, np.log(np.maximum(-z, 0)))
