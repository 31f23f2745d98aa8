from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationError, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from schemas.base import Reply, Request
from schemas.data import Data
from schemas.estimates import EstimateOptions, EstimateReply
from schemas.faults import faults_of
from schemas.limits import MAX_DATA_SETS
from schemas.problems import Fault, Problem


class DataSet(Request):
    """One of many data sets."""

    name: Annotated[str, Field(max_length=256)]
    """Any text, such as a part number. It comes back with the result."""
    data: Data
    """The observed lifetimes."""
    _faults: list[Fault] = PrivateAttr(default=[])

    @property
    def faults(self) -> list[Fault]:
        """If there are any, there is no `data`. Their pointers start from this object."""
        return self._faults

    @model_validator(mode="wrap")
    @classmethod
    def _keep_faults(cls, value: Any, handler: ModelWrapValidatorHandler["DataSet"]) -> "DataSet":
        """Faulty data is this set's own problem, and must not fail the batch."""
        try:
            return handler(value)
        except ValidationError as error:
            errors = error.errors(include_input=False, include_url=False)
            if any(each["loc"][:1] != ("data",) for each in errors):
                raise
            faulty = cls.model_construct(name=value["name"])
            faulty._faults = faults_of(errors, value)
            return faulty


class BatchRequest(EstimateOptions):
    """Many data sets, each to be fitted by itself under one model."""

    data_sets: list[DataSet] = Field(min_length=1, max_length=MAX_DATA_SETS, fail_fast=True)
    """The data sets."""


class BatchResult(Reply):
    """What became of one data set: a result or a problem."""

    name: str
    """The data set's name."""
    result: EstimateReply | None
    """What `/v1/estimates` gives for this set; null if there is a problem."""
    problem: Problem | None
    """Why there is no result. Its pointers are into the batch request."""


class BatchReply(Reply):
    """A result or a problem for each data set."""

    results: list[BatchResult]
    """In the order of `data_sets`."""
    problems: int
    """How many of them are problems."""
    version: str
    """The service's version."""
