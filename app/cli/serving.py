"""Starts the web server."""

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


def check_address(settings: Settings, host: str, port: int) -> None:
    if settings.no_auth and not is_loopback(host):
        raise InvalidInput("not_local", msg("--no-auth works only on a loopback address such as 127.0.0.1."))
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
    start_logging(settings)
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
