"""Chromium, and the dashboard served from this process, for the browser's tests and the manual's pictures."""

import shutil
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn
from fastapi import FastAPI
from playwright.sync_api import Browser, Page, expect, sync_playwright

from app.lab.common.context import Lab
from app.worker.runner import Worker

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        expect.set_options(timeout=30_000)
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


@contextmanager
def watched_page(browser: Browser, locale: str = "en-GB") -> Iterator[Page]:
    """A page that fails, once it is done with, on an error in the console or a request that leaves this machine."""
    with closing(browser.new_page(locale=locale)) as page:
        faults, own = [], ("http://127.0.0.1:", "data:")
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        assert faults == []


@contextmanager
def served(application: FastAPI, lab: Lab) -> Iterator[str]:
    """Serve the laboratory over HTTP on a free port, with a worker, and give the address."""
    with socket.create_server(("127.0.0.1", 0)) as port:
        application.state.lab, worker = lab, Worker(lab)
        server = uvicorn.Server(uvicorn.Config(application, lifespan="off", log_config=None))
        thread = threading.Thread(target=server.run, args=([port],))
        worker.start()
        thread.start()
        try:
            yield f"http://127.0.0.1:{port.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
            worker.stop()
