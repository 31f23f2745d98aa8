import numpy as np

from service.core import incomplete_gamma
from service.core.families.base import Family, Parameter, Point, Role
from service.core.numerics import Array


class Gamma(Family):
    name = "gamma"
    title = "Gamma"
    formula = "f(x) = x^(shape - 1) * exp(-x / scale) / (Gamma(shape) * scale^shape)"
    parameters = (
        Parameter("shape", Role.SPREAD, typical=2.5, log_sd=2.0),
        Parameter("scale", Role.SCALE),
    )

    def log_density(self, log_time: Array, at: Point) -> Array:
        return incomplete_gamma.log_density(np.exp(at["shape"]), log_time - at["scale"])

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return incomplete_gamma.log_tails(np.exp(at["shape"]), log_time - at["scale"])[1]

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return incomplete_gamma.log_tails(np.exp(at["shape"]), log_time - at["scale"])[0]

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        # Far to the right the general ratio would cancel; the hazard of ln x is x + 1 - shape.
        log_x, shape = log_time - at["scale"], np.exp(at["shape"])
        far = log_x + np.log1p((1 - shape) * np.exp(-log_x))
        return np.where(log_x > 12 + np.log1p(shape), far, super().log_hazard(log_time, at))

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        return at["scale"] + incomplete_gamma.log_inverse(np.exp(at["shape"]), log_cumulative)

    def log_mean(self, at: Point) -> Array:
        return at["shape"] + at["scale"]
