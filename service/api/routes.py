"""The routes. A function's name is its operation id, so is part of the contract.

Those that compute are plain functions, which FastAPI runs in threads beside the event loop.
"""

from typing import Annotated, Any

from fastapi import APIRouter, Body

from schemas.catalog import Catalog, Health
from schemas.estimates import EstimateReply, EstimateRequest
from schemas.problems import Problem
from service import __version__
from service.analysis import catalog, estimates
from service.api import examples

_REFUSAL: dict[int | str, dict[str, Any]] = {
    422: {"model": Problem, "description": "The request is faulty, or has no answer."}
}

analyses = APIRouter(prefix="/v1", tags=["analyses"], responses=_REFUSAL)
reference = APIRouter(tags=["reference"])


@analyses.post("/estimates")
def estimate(
    request: Annotated[EstimateRequest, Body(openapi_examples=examples.ESTIMATES)],
) -> EstimateReply:
    """Point estimates under chosen losses, their posterior risks, intervals, and the MLE."""
    return estimates.estimate(request)


@reference.get("/v1/models")
async def list_models() -> Catalog:
    """The families, priors, losses, quantities and methods on offer, and the limits in force."""
    return catalog.catalog()


@reference.get("/healthz")
async def health() -> Health:
    """Whether the process is up."""
    return Health(status="ok", version=__version__)
