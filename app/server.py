"""The server process: the API, the dashboard and, unless it is switched off, a worker."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool

from app.api.application import create_api
from app.api.root_path import check_root
from app.lab.common.context import Lab
from app.logs import start_logging
from app.settings import Settings
from app.web import add_pages
from app.worker.runner import Worker


def create_app(settings: Settings | None = None) -> FastAPI:
    app = create_api(Lab(settings or Settings()), _lifespan)
    add_pages(app)
    check_root(app.state.lab.settings.root_path, app.routes)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    lab: Lab = app.state.lab
    start_logging(lab.settings)
    await run_in_threadpool(lab.migrate)
    worker = Worker(lab)
    gc.freeze()  # or each full collection would stall every request while it walks all that was imported
    if lab.settings.worker:
        worker.start()
    try:
        yield
    finally:
        await run_in_threadpool(worker.stop)
        lab.close()
