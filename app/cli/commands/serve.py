import signal
import threading
from typing import Annotated, Any

import typer

from app.cli.options import Host, Port

commands = typer.Typer()


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
    root_path: Annotated[
        str | None, typer.Option(help="The sub-path under which a proxy serves Topdown, such as /topdown.")
    ] = None,
    no_auth: Annotated[bool, typer.Option("--no-auth", help="Ask for no key. Only on a loopback address.")] = False,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave jobs and schedules to `topdown worker`.")
    ] = False,
) -> None:
    """Migrate the database, then serve."""
    from app.cli.serving import check_address, run_server
    from app.cli.terminal import open_lab

    flags: dict[str, Any] = {"no_auth": no_auth or None, "worker": False if no_worker else None, "root_path": root_path}
    with open_lab(**{name: value for name, value in flags.items() if value is not None}) as lab:
        check_address(lab.settings, host, port)
    run_server(lab.settings, host, port, workers)


@commands.command()
def worker(once: Annotated[bool, typer.Option("--once", help="Do what is due now, then stop.")] = False) -> None:
    """Run jobs, schedules, reviews and webhooks, without serving."""
    from app.cli.terminal import open_lab
    from app.logs import start_logging
    from app.worker.runner import Worker

    with open_lab() as lab:
        start_logging(lab.settings)
        running = Worker(lab)
        if once:
            running.run_once()
            return
        stop = threading.Event()
        for ending in signal.SIGINT, signal.SIGTERM:
            signal.signal(ending, lambda *_: stop.set())
        running.start()
        while not stop.wait(1):  # on Windows, a wait with no timeout hears no Ctrl+C
            pass
        running.stop()
