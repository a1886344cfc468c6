"""Starts the web server."""

import logging
import os
import socket
import tempfile
from contextlib import ExitStack

import uvicorn

from app.api.auth import is_loopback
from app.api.metrics import SHARED_FOLDER
from app.errors import InvalidInput
from app.i18n import msg
from app.logs import start_logging
from app.settings import Settings

log = logging.getLogger(__name__)


def local_address(settings: Settings, host: str, port: int) -> str:
    """Return the address at which this machine reaches the server, with no slash at the end."""
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}{settings.root_path}"


def check_address(settings: Settings, host: str, port: int) -> None:
    if settings.no_auth and not is_loopback(host):
        raise InvalidInput("not_local", msg("--no-auth works only on a loopback address such as 127.0.0.1."))
    if settings.root_path:
        from app.server import create_app

        create_app(settings)  # refuses a prefix that clashes with a route, before any server process starts
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        message = msg(
            "Cannot listen on {host} port {port}: {reason}. Choose another with --port.",
            host=host,
            port=port,
            reason=reason,
        )
        raise InvalidInput("cannot_listen", message) from None


def run_server(settings: Settings, host: str, port: int, workers: int = 1) -> None:
    # Each server process reads its settings from the environment.
    os.environ["TOPDOWN_NO_AUTH"] = str(settings.no_auth)
    os.environ["TOPDOWN_WORKER"] = str(settings.worker)
    os.environ["TOPDOWN_DATABASE_URL"] = settings.database_url
    os.environ["TOPDOWN_ROOT_PATH"] = settings.root_path
    start_logging(settings)
    if settings.root_path:
        log.info("Serving at %s/", local_address(settings, host, port))
    with ExitStack() as stack:
        if workers > 1:
            os.environ[SHARED_FOLDER] = stack.enter_context(tempfile.TemporaryDirectory(prefix="topdown-metrics-"))
        uvicorn.run(
            "app.server:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=30,
            timeout_worker_healthcheck=60,
        )
