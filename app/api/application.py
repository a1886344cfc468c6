"""Assembles the API from the routers in `routes/`."""

from functools import cache
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api.access_log import AccessLog
from app.api.middleware import PrepareRequest
from app.api.openapi import openapi_document
from app.api.problems import answer_errors_as_problems
from app.discovery import declared
from app.lab.common.context import Lab

_DESCRIPTION = """Measurement uncertainty from a laboratory's own QC data.

`u` is a standard uncertainty and `expanded` is U. Relative figures are in percent and end in `_pct`. Undefined figures
and infinite degrees of freedom are null. Messages follow `Accept-Language` (`en` or `zh`). The examples work on the
data of `topdown demo`."""
_BUSIEST = ("look_up_uncertainty", "is_alive", "is_ready")
"""Routes are tried one by one, so these come first."""


def create_api(lab: Lab, lifespan: Any = None) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Topdown",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0, "docExpansion": "none"},
        lifespan=lifespan,
    )
    app.state.lab = lab
    for router in declared("app.api.routes", APIRouter):
        app.router.routes += router.routes
    app.router.routes.sort(key=lambda route: getattr(route, "name", "") not in _BUSIEST)
    app.add_middleware(PrepareRequest)
    if lab.settings.cors_origins:
        # No credentials: another site's page must send a key, and can never borrow a login.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in lab.settings.cors_origins],
            allow_methods=["GET", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["Authorization", "Idempotency-Key", "X-Request-ID"],
            expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-ID"],
        )
    app.add_middleware(AccessLog)
    answer_errors_as_problems(app)
    app.openapi = cache(lambda: openapi_document(app))  # type: ignore[method-assign]
    return app
