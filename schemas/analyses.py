"""Many questions to one fit, and the outline of a model before it is fitted."""

from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from schemas.analysis import Level, MethodChoice, WithData, WithModel
from schemas.base import Fraction, Reply, is_unset
from schemas.catalog import ModelParameter
from schemas.curves import CurvesQuestion, CurvesReply
from schemas.data import Conditions
from schemas.estimates import EstimateQuestion, EstimateReply
from schemas.faults import faults_of
from schemas.forecasts import ForecastQuestion, ForecastReply
from schemas.growth import GrowthQuestion, GrowthReply
from schemas.hypothesis_tests import HypothesisTestQuestion, HypothesisTestReply
from schemas.limits import MAX_QUANTITIES
from schemas.model import Model
from schemas.predictions import PredictionQuestion, PredictionReply
from schemas.problems import Fault, Problem
from schemas.quantities import OfUnits
from schemas.replacements import ReplacementQuestion, ReplacementReply
from schemas.sections import Section, SectionOptions


class ContrastQuestion(OfUnits, MethodChoice):
    """Each group beside the one in `conditions`, and the life with each failure mode fixed."""

    versus: Annotated[list[Conditions], Field(max_length=MAX_QUANTITIES // 2)] | None = None
    """The units to compare, each by how it differs. Unless given, every other level of a group."""
    fraction: Fraction = 0.1
    """Which life is compared: 0.1 is the B10 life."""


class OutlineRequest(WithData, WithModel):
    """Data and a model."""


class AnalysesOptions(WithModel):
    level: Level = 0.95
    """The probability that each interval holds."""
    growth: GrowthQuestion | None = None
    """For repaired units: the trend, the MTBF and the expected repairs."""
    estimates: EstimateQuestion | None = None
    """As for `/v1/estimates`."""
    contrasts: ContrastQuestion | None = None
    """Estimates that compare groups, stresses or failure modes."""
    hypothesis_tests: HypothesisTestQuestion | None = None
    """As for `/v1/hypothesis-tests`."""
    predictions: PredictionQuestion | None = None
    """As for `/v1/predictions`."""
    forecasts: ForecastQuestion | None = None
    """As for `/v1/forecasts`."""
    replacements: ReplacementQuestion | None = None
    """As for `/v1/replacements`."""
    curves: CurvesQuestion | None = None
    """As for `/v1/curves`."""
    sections: SectionOptions | None = None
    """Give it, if only as `{}`, to have the answers as sentences, tables and plots too."""
    _faults: dict[str, list[Fault]] = PrivateAttr(default={})

    @property
    def faults(self) -> dict[str, list[Fault]]:
        """By question. One that has faults is left out of the request."""
        return self._faults

    @model_validator(mode="wrap")
    @classmethod
    def _keep_faults(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """A faulty question is its own problem, and must not cost the others."""
        try:
            return handler(value)
        except ValidationError as error:
            by_key: dict[Any, list[Any]] = {}
            for each in error.errors(include_input=False, include_url=False):
                by_key.setdefault(next(iter(each["loc"]), None), []).append(each)
            if not by_key.keys() <= set(QUESTIONS):
                raise
            request = handler({key: each for key, each in value.items() if key not in by_key})
            request._faults = {key: faults_of(errors, value) for key, errors in by_key.items()}
            return request


class AnalysesRequest(AnalysesOptions, WithData):
    """Questions for one fit. Each is its own route's request, less `data`, `model` and `level`."""


QUESTIONS = tuple(
    x for x in AnalysesOptions.model_fields if x not in ("model", "level", "sections")
)


class _OfModel(Reply):
    model: Model
    """The model that is used. For the family `auto`, the one that was chosen."""
    model_reason: str | None = Field(default=None, exclude_if=is_unset)
    """For the family `auto`: why."""


class AnalysesReply(_OfModel):
    """For each question that was asked, its route's reply or its problem."""

    growth: GrowthReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """An estimate, with the chances that the units are getting better and worse."""
    estimates: EstimateReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """As from `/v1/estimates`."""
    contrasts: EstimateReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """Its `quantities` are the lives, and their ratios to the first."""
    hypothesis_tests: HypothesisTestReply | Problem | None = Field(
        default=None, exclude_if=is_unset
    )
    """As from `/v1/hypothesis-tests`."""
    predictions: PredictionReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """As from `/v1/predictions`."""
    forecasts: ForecastReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """As from `/v1/forecasts`."""
    replacements: ReplacementReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """As from `/v1/replacements`."""
    curves: CurvesReply | Problem | None = Field(default=None, exclude_if=is_unset)
    """As from `/v1/curves`."""
    sections: list[Section] | None = Field(default=None, exclude_if=is_unset)
    """On request: the data, each answer, and the model behind them."""
    version: str
    """The service's version."""


class OutlineReply(_OfModel):
    """What a form needs to know of a model for some data. A named family is not fitted."""

    parameters: list[ModelParameter]
    """Those that can be known or given a prior."""
    questions: list[str]
    """The keys of `/v1/analyses` that have a meaning for this data and model, the usual first."""
    sections: list[Section]
    """For the family `auto`: the choice, and the ranking behind it."""
    version: str
    """The service's version."""
