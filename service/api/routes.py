"""The routes. A function's name is its operation id, so is part of the contract.

Those that compute are plain functions, which FastAPI runs in threads beside the event loop.
"""

from typing import Annotated

from fastapi import APIRouter, Body, Request

from schemas.catalog import Catalog, Health
from schemas.comparisons import ComparisonReply, ComparisonRequest
from schemas.curves import CurvesReply, CurvesRequest
from schemas.distributions import DistributionReply, DistributionRequest, SampleReply, SampleRequest
from schemas.estimates import EstimateReply, EstimateRequest
from schemas.forecasts import ForecastReply, ForecastRequest
from schemas.hypothesis_tests import HypothesisTestReply, HypothesisTestRequest
from schemas.predictions import PredictionReply, PredictionRequest
from service import __version__
from service.analysis import (
    catalog,
    comparisons,
    curves,
    distributions,
    estimates,
    forecasts,
    hypothesis_tests,
    predictions,
)
from service.api import examples
from service.api.problems import documented
from service.intake import limits as file_limits
from service.settings import Settings
from service.studies import checks

analyses = APIRouter(prefix="/v1", tags=["analyses"], responses=documented(422))
reference = APIRouter(tags=["reference"])


@analyses.post("/estimates")
def estimate(
    request: Annotated[EstimateRequest, Body(openapi_examples=examples.ESTIMATES)],
) -> EstimateReply:
    """Point estimates under chosen losses, their posterior risks, intervals, and the MLE."""
    return estimates.estimate(request)


@analyses.post("/hypothesis-tests")
def test_hypothesis(
    request: Annotated[HypothesisTestRequest, Body(openapi_examples=examples.TESTS)],
) -> HypothesisTestReply:
    """The posterior probabilities of two hypotheses, their Bayes factor, and the decision."""
    return hypothesis_tests.decide(request)


@analyses.post("/predictions")
def predict(
    request: Annotated[PredictionRequest, Body(openapi_examples=examples.PREDICTIONS)],
) -> PredictionReply:
    """The distribution of the k-th failure among m new units."""
    return predictions.predict(request)


@analyses.post("/forecasts")
def forecast(
    request: Annotated[ForecastRequest, Body(openapi_examples=examples.FORECASTS)],
) -> ForecastReply:
    """How many of the units still running will fail within a horizon."""
    return forecasts.forecast(request)


@analyses.post("/comparisons")
def compare(
    request: Annotated[ComparisonRequest, Body(openapi_examples=examples.COMPARISONS)],
) -> ComparisonReply:
    """Several models on the same data, ranked."""
    return comparisons.compare(request)


@analyses.post("/curves")
def get_curves(
    request: Annotated[CurvesRequest, Body(openapi_examples=examples.CURVES)],
) -> CurvesReply:
    """Curves with credible bands, prior and posterior densities, and the data's own points."""
    return curves.curves(request)


@analyses.post("/distributions")
def describe(
    request: Annotated[DistributionRequest, Body(openapi_examples=examples.DISTRIBUTIONS)],
) -> DistributionReply:
    """A family's functions, quantiles and moments at given parameters."""
    return distributions.describe(request)


@analyses.post("/samples")
def sample(
    request: Annotated[SampleRequest, Body(openapi_examples=examples.SAMPLES)],
) -> SampleReply:
    """Seeded synthetic data from a family at given parameters."""
    return distributions.sample(request)


@reference.get("/v1/models")
async def list_models(request: Request) -> Catalog:
    """The families, priors, losses, quantities and methods on offer, and the limits in force."""
    settings: Settings = request.app.state.settings
    return catalog.catalog(
        {
            "file_bytes": file_limits.MAX_BYTES,
            "file_unpacked_bytes": file_limits.MAX_UNPACKED_BYTES,
            "file_cells": file_limits.MAX_CELLS,
            "file_columns": file_limits.MAX_COLUMNS,
            "study_rows": checks.MAX_ROWS,
            "study_estimators": checks.MAX_ESTIMATORS,
            "study_sample_size": checks.MAX_SAMPLE_SIZE,
            "study_replications": checks.MAX_REPLICATIONS,
            "study_seconds": settings.max_study_seconds,
            "active_studies": settings.max_active_studies,
        }
    )


@reference.get("/healthz")
async def health() -> Health:
    """Whether the process is up."""
    return Health(status="ok", version=__version__)
