"""The HTTP application."""

import linecache

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline

from api.access import Guard
from api.context import Context, problems
from api.routes import circuits, clock, live, metrics, orders, page, past, simulation, tie
from api.site import Access
from api.storage.database import StoreError


def create_app(context: Context, access: Access) -> FastAPI:
    app = FastAPIOffline(
        title="Tailrace", version="1", redoc_url=None, responses=problems(400, 401, 422)
    )
    app.state.context = context
    app.add_middleware(Guard, access=access)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(StoreError, _no_store)
    for group in (live, page, metrics, orders, circuits, tie, past):
        app.include_router(group.routes(context))
        # FastAPI reads a route's source at its first request, which for a stop is too late.
        linecache.getlines(str(group.__file__))
    app.include_router(clock.routes(context, access))
    if context.loop_client.latest.panel is not None:
        app.include_router(simulation.routes(context))
    return app


def _invalid(request: Request, error: Exception) -> JSONResponse:
    """FastAPI's own answer repeats the input, and fails if that is NaN."""
    assert isinstance(error, RequestValidationError)
    lines = (
        f"The body is not JSON, at character {item['loc'][-1]}. Put names in double quotes."
        if item["type"] == "json_invalid"
        else f"{'.'.join(map(str, item['loc']))}: {item['msg']}."
        for item in error.errors()
    )
    return JSONResponse({"detail": " ".join(lines).encode(errors="replace").decode()}, 422)


def _no_store(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": f"{error}. Check the disk."}, 503)
