"""The application and its OpenAPI document."""

from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import __version__
from service.api import files, problems, routes, studies
from service.api.body_limit import BodyLimit
from service.core.families import FAMILIES
from service.jobs.database import Database
from service.jobs.store import Store
from service.settings import Settings


def create_app(settings: Settings | None = None) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="lifebayes",
        version=__version__,
        description="Exact Bayesian analysis of lifetime data.",
        redoc_url=None,
        # One class for a model, sent or echoed, so that an SDK can send an echo back.
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings = settings or Settings()
    app.state.store = Store(Database(settings.database_url))
    app.include_router(routes.analyses)
    app.include_router(files.router)
    app.include_router(studies.router)
    app.include_router(routes.reference)
    app.add_middleware(BodyLimit)
    problems.install(app)
    _amend(app.openapi())
    return app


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
