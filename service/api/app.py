"""The application and its OpenAPI document."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import __version__
from service.api import problems, reference, routes, studies, workbench
from service.api.gate import Gate
from service.api.lanes import heavy
from service.api.lanes.dispatch import Dispatcher
from service.core.families import FAMILIES
from service.jobs.database import Database
from service.jobs.store import Store
from service.logs import start_logging
from service.machine import tune
from service.settings import Settings


def create_app(settings: Settings | None = None, *, is_one_of_many: bool = False) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="lifebayes",
        version=__version__,
        description="Exact Bayesian analysis of lifetime data.",
        redoc_url=None,
        lifespan=_lifespan,
        # One class for a model, sent or echoed, so that an SDK can send an echo back.
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings = settings or Settings()
    app.state.store = Store(Database(settings.database_url))
    app.include_router(routes.computing)
    app.include_router(studies.router)
    app.include_router(reference.router)
    workbench.install(app)
    app.add_middleware(Dispatcher, settings=settings, is_one_of_many=is_one_of_many)
    app.add_middleware(Gate)
    problems.install(app)
    _amend(app.openapi())
    return app


def create_one_of_many() -> FastAPI:
    """Uvicorn calls this in each of several server processes."""
    tune()
    start_logging()
    return create_app(is_one_of_many=True)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    heavy.prepare()
    # What is loaded by now stays for good, and need not be searched for cycles again and again.
    gc.freeze()
    yield


def _amend(document: dict[str, Any]) -> None:
    """Add to FastAPI's cached document what the schemas cannot say."""
    for schema in document["components"]["schemas"].values():
        if "family" in schema.get("properties", {}):
            schema["properties"]["family"]["enum"] = list(FAMILIES)
    for operations in document["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                if int(status) >= 400:
                    response["content"] = {
                        problems.MEDIA_TYPE: response["content"]["application/json"]
                    }
