"""The parameters of all of a model's components, and the laws that they give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.errors import TooMuchWorkError
from service.core.model.families.base import Family, Point, Role
from service.core.model.laws.defective import DEFECTIVE
from service.core.model.likelihood import Likelihood
from service.core.model.space import Space
from service.core.model.structure.axes import ComponentAxes
from service.core.model.structure.component import MAX_UNKNOWNS, ComponentWithData
from service.core.model.structure.effects import too_many_levels
from service.core.model.structure.likelihood import StructuredLikelihood, log_chances
from service.core.model.structure.settings import SettingTable
from service.core.numerics.arrays import Array, Mask

# Further starts for a search: a threshold's log odds, as a share of the first failure.
_THRESHOLD_ODDS = (-2.0, 2.0, 4.0)
# How far a further start moves a mode's log spread, for that mode to take the early failures.
_EARLY_SPREAD = 1.0
# The most further starts that each defective fraction gets.
_MOST_FRACTIONS = 8


class StructuredSpace(Space):
    """The space of any model that is not bare.

    `family` is the law at the reference. A position holds each component's axes in turn.
    """

    is_bare = False
    components: Sequence[ComponentWithData]

    def __init__(
        self,
        components: Sequence[ComponentWithData],
        settings: SettingTable,
        known: Mapping[str, float],
    ) -> None:
        self.components, self.settings = components, settings
        laws = [each.law_under(each.regression.reference) for each in components]
        family = self.joined(laws)
        family.parameters = tuple(one for each in components for one in each.parameters)
        super().__init__(family, known)
        self._own_axes = [ComponentAxes(each, each.own(self._fixed)) for each in components]
        self.axes = tuple(
            replace(axis, name=each.prefix + axis.name)
            for each, axes in zip(components, self._own_axes, strict=True)
            for axis in axes.axes
        )
        if len(self.axes) > MAX_UNKNOWNS:
            terms = (x for each in components for x in each.regression.terms)
            for term in (x for x in terms if len(x.names) > MAX_UNKNOWNS // 2):
                limit = f"a model may have {MAX_UNKNOWNS} unknowns in all"
                raise too_many_levels(term.effect.of, limit, len(term.levels), ("model",))
            raise TooMuchWorkError(
                f"This model has {len(self.axes)} unknowns, and the limit is {MAX_UNKNOWNS}. Remove"
                " an effect or a mode, merge levels, or make some parameters known.",
                "model",
            )

    @property
    def shape_axes(self) -> Mask:
        return np.array([each for axes in self._own_axes for each in axes.shape_axes])

    @property
    def slices(self) -> list[list[int]]:
        found: dict[object, list[int]] = {}
        for index, axis in enumerate(self.axes):
            is_family_s = axis.role <= Role.POWER
            found.setdefault(self.component_of(axis) if is_family_s else axis, []).append(index)
        return list(found.values())

    @property
    def factors(self) -> Sequence[Space]:
        def known_of(component: ComponentWithData) -> dict[str, float]:
            own = {each.name for each in component.parameters}
            return {name: value for name, value in self.known.items() if name in own}

        return [StructuredSpace([each], self.settings, known_of(each)) for each in self.components]

    def point(self, position: Sequence[Array]) -> Point:
        at: dict[str, Array] = {}
        first = 0
        for each, axes in zip(self.components, self._own_axes, strict=True):
            own = axes.point(position[first : first + len(axes.axes)])
            at |= {each.prefix + name: value for name, value in own.items()}
            first += len(axes.axes)
        return at

    def position(self, at: Point) -> Array:
        pairs = zip(self.components, self._own_axes, strict=True)
        return np.array([along for each, axes in pairs for along in axes.position(each.own(at))])

    def log_jacobian(self, at: Point) -> Array | float:
        pairs = zip(self.components, self._own_axes, strict=True)
        return sum((axes.log_jacobian(each.own(at)) for each, axes in pairs), 0.0)

    def start(self, data: Lifetimes) -> Array:
        return np.array([along for axes in self._own_axes for along in axes.start(data)])

    def rival_starts(self, peak: Array) -> list[Array]:
        """Thresholds nearer to either end; other fractions; each mode as early, and as late."""
        starts, roles = [], np.array([each.role for each in self.axes])
        if Role.THRESHOLD in roles:
            starts += [np.where(roles == Role.THRESHOLD, x, peak) for x in _THRESHOLD_ODDS]
        first = 0
        for component, axes in zip(self.components, self._own_axes, strict=True):
            before, own, after = np.split(peak, [first, first := first + len(axes.axes)])
            for start in _fraction_starts(component, axes):
                # The shapes start from their typical values, and from the peak's.
                is_shape = np.array([each.role is Role.SPREAD for each in axes.axes])
                starts += [
                    np.hstack([before, x, after]) for x in (start, np.where(is_shape, own, start))
                ]
        if len(self.components) > 1 and any(each.has_unknown_modes for each in self.components):
            usual = self.start(self.components[0].data)
            for component in self.components:
                is_own = np.array([each in component.parameters for each in self.axes])
                early = np.where(
                    roles == Role.SPREAD, [1 if x.widens else -1 for x in self.axes], 0
                )
                early = np.where(is_own, early, -early) * _EARLY_SPREAD
                starts += [
                    usual + early,
                    usual - early,
                    usual + (roles == Role.SCALE) * (1 - 2 * is_own),
                ]
        return starts

    def likelihood(self, data: Lifetimes, fineness: int | None = None) -> Likelihood:
        return StructuredLikelihood(self.components, data, fineness)

    def law_of(self, records: Lifetimes) -> Family:
        return self.joined([each.law_in(records.settings) for each in self.components])

    def log_chances(self, records: Lifetimes, at: Point) -> Array:
        return log_chances(self.components, records, at)


def _fraction_starts(component: ComponentWithData, axes: ComponentAxes) -> Iterator[list[float]]:
    """A start for each way of explaining why fewer units have failed in some settings.

    Either all of a setting's defective units have failed, or its lives are longer. Those with the
    greatest failed shares set the fraction, and the likelihood may have a peak for any cut below.
    """
    regression, data, failures = component.regression, component.data, component.failures
    scale = component.law.scale
    columns = [
        index
        for index, each in enumerate(regression.coefficients)
        if each in axes.axes and component.acts_on_time(regression.targets[index])
    ]
    if DEFECTIVE not in axes.axes or scale is None or not columns or not data.failed:
        return
    units = np.bincount(data.settings, data.count, len(failures))
    shares = (failures + 0.5) / (units + 1)
    log_overrun = np.log(data.last_seen.max()) - data.typical_log_failure
    root_weight = np.sqrt(failures + 0.5)
    x = regression.settings.x[:, columns] - regression.centre.x[columns]
    design = root_weight[:, None] * np.column_stack([np.ones(len(x)), x])
    cuts = np.unique(np.quantile(shares, np.linspace(0, 1, _MOST_FRACTIONS), method="nearest"))
    for cut in cuts:
        is_spent = shares >= cut
        fraction = np.average(shares[is_spent], weights=units[is_spent] + 1)
        # A longer life has F(t) = share / fraction, about t / life, at the greatest age.
        log_stretch = np.where(is_spent, 0, log_overrun + np.log(fraction / shares))
        shift, *slopes = np.linalg.lstsq(design, root_weight * log_stretch)[0]
        start = dict(zip(axes.axes, axes.start(), strict=True))
        start[DEFECTIVE] = float(DEFECTIVE.domain.coordinate(fraction))
        at = dict(axes.point([np.asarray(each) for each in start.values()]))
        for index, slope in zip(columns, slopes, strict=True):
            power = scale.time_power if regression.targets[index] else 1
            at[regression.coefficients[index].name] = np.asarray(power * slope)
        yield [
            start[axis] + shift if axis.role is Role.SCALE else along
            for axis, along in zip(axes.axes, axes.position(at), strict=True)
        ]
