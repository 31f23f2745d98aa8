"""The routes that compute from their body alone, so can be answered in any process.

A function's name is its operation id, so is part of the contract. FastAPI runs plain functions in
threads beside the event loop.
"""

from typing import Annotated

from fastapi import APIRouter, Body
from fastapi.routing import APIRoute

from schemas.batches import BatchReply, BatchRequest
from schemas.comparisons import ComparisonReply, ComparisonRequest
from schemas.curves import CurvesReply, CurvesRequest
from schemas.distributions import DistributionReply, DistributionRequest, SampleReply, SampleRequest
from schemas.efficiencies import EfficiencyReply, EfficiencyRequest
from schemas.estimates import EstimateReply, EstimateRequest
from schemas.forecasts import ForecastReply, ForecastRequest
from schemas.hypothesis_tests import HypothesisTestReply, HypothesisTestRequest
from schemas.predictions import PredictionReply, PredictionRequest
from service.analysis import (
    batches,
    comparisons,
    curves,
    distributions,
    estimates,
    forecasts,
    hypothesis_tests,
    predictions,
)
from service.api import examples, files
from service.api.lanes.spread import spread
from service.api.problems import documented
from service.studies import efficiencies

computing = APIRouter(prefix="/v1", responses=documented(408, 413, 422, 429, 503))


@computing.post("/estimates", tags=["analyses"])
def estimate(
    request: Annotated[EstimateRequest, Body(openapi_examples=examples.ESTIMATES)],
) -> EstimateReply:
    """Point estimates under chosen losses, their posterior risks, intervals, and the MLE."""
    return estimates.estimate(request)


# It always has a process to itself, and must stay in the main thread to start more.
@computing.post("/estimates/batch", tags=["analyses"])
async def estimate_batch(
    request: Annotated[BatchRequest, Body(openapi_examples=examples.BATCHES)],
) -> BatchReply:
    """Estimates for many named data sets under one model: a result or a problem for each."""
    return batches.estimate_batch(request, spread)


@computing.post("/hypothesis-tests", tags=["analyses"])
def test_hypothesis(
    request: Annotated[HypothesisTestRequest, Body(openapi_examples=examples.TESTS)],
) -> HypothesisTestReply:
    """The posterior probabilities of two hypotheses, their Bayes factor, and the decision."""
    return hypothesis_tests.decide(request)


@computing.post("/predictions", tags=["analyses"])
def predict(
    request: Annotated[PredictionRequest, Body(openapi_examples=examples.PREDICTIONS)],
) -> PredictionReply:
    """The distribution of the k-th failure among m new units."""
    return predictions.predict(request)


@computing.post("/forecasts", tags=["analyses"])
def forecast(
    request: Annotated[ForecastRequest, Body(openapi_examples=examples.FORECASTS)],
) -> ForecastReply:
    """How many of the units still running will fail within a horizon."""
    return forecasts.forecast(request)


@computing.post("/comparisons", tags=["analyses"])
def compare(
    request: Annotated[ComparisonRequest, Body(openapi_examples=examples.COMPARISONS)],
) -> ComparisonReply:
    """Several models on the same data, ranked."""
    return comparisons.compare(request)


@computing.post("/curves", tags=["analyses"])
def get_curves(
    request: Annotated[CurvesRequest, Body(openapi_examples=examples.CURVES)],
) -> CurvesReply:
    """Curves with credible bands, prior and posterior densities, and the data's own points."""
    return curves.curves(request)


@computing.post("/distributions", tags=["analyses"])
def describe(
    request: Annotated[DistributionRequest, Body(openapi_examples=examples.DISTRIBUTIONS)],
) -> DistributionReply:
    """A family's functions, quantiles and moments at given parameters."""
    return distributions.describe(request)


@computing.post("/samples", tags=["analyses"])
def sample(
    request: Annotated[SampleRequest, Body(openapi_examples=examples.SAMPLES)],
) -> SampleReply:
    """Seeded synthetic data from a family at given parameters."""
    return distributions.sample(request)


@computing.post("/efficiencies", tags=["studies"])
def get_efficiencies(
    request: Annotated[EfficiencyRequest, Body(openapi_examples=examples.EFFICIENCIES)],
) -> EfficiencyReply:
    """The exact bias, variance and relative efficiency of estimators of a conjugate parameter."""
    return efficiencies.efficiencies(request)


computing.include_router(files.router)
COMPUTING_PATHS = frozenset(
    [
        *(each.path for each in computing.routes if isinstance(each, APIRoute)),
        *(
            computing.prefix + each.path
            for each in files.router.routes
            if isinstance(each, APIRoute)
        ),
    ]
)
