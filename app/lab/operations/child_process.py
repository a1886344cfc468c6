"""Runs long work in a process of its own.

In a thread it would hold Python's interpreter lock against every request. A process also yields the processor to
them, gives its memory back when it ends, and can run out of memory without taking the server with it.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from app.errors import TopdownError, Unavailable
from app.i18n import msg
from app.lab.common.context import Lab
from app.logs import request_id, start_logging
from app.settings import Settings

if TYPE_CHECKING:
    from multiprocessing.context import ForkServerContext, SpawnContext

T = TypeVar("T")
Progress = Callable[[int, int], None]

_TURNS = threading.BoundedSemaphore(2)
"""More at once would only take more memory."""


def run_in_child_process(
    lab: Lab, work: Callable[..., T], *args: Any, progress: Progress | None = None, **options: Any
) -> T:
    """Return `work(lab, *args, **options)` from a child process, also with `progress` if one is given.

    The arguments and result must pickle.
    """
    context = _context()
    with _TURNS:
        ours, theirs = socket.socketpair()
        process = context.Process(target=_work, args=(theirs, lab.settings, request_id.get()), daemon=True)
        with closing(theirs):
            process.start()
        try:
            _send(ours, (work, args, options, progress is not None))
            with ours.makefile("rb") as replies:
                while (message := pickle.load(replies))[0] == "progress":
                    if progress:
                        progress(*message[1])
        except (EOFError, ConnectionError, pickle.UnpicklingError):
            cause = msg("The work was cut off, perhaps for lack of memory. It is safe to send the request again.")
            raise Unavailable("work_interrupted", cause) from None
        finally:
            ours.close()
            process.kill()
            process.join()
    if message[0] == "raised":
        raise message[1]
    result: T = message[1]
    return result


def start_fork_server() -> None:
    """Have the fork server load now, in the background, so that the first long work does not wait for it."""
    if _context().get_start_method() == "forkserver":
        from multiprocessing import forkserver

        with suppress(OSError):  # the first work tries again, and has someone to tell
            forkserver.ensure_running()


@cache
def _context() -> "ForkServerContext | SpawnContext":
    """Return the multiprocessing context: a fork server on Linux, spawn elsewhere.

    A fork server stays once started, and saves each process the seconds that its imports take.
    """
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["app.lab.operations.preload"])
    return context


def _send(pipe: socket.socket, message: object) -> None:
    """Pickle straight into the socket. A `Connection` would first copy a large file, and hold up every request."""
    with pipe.makefile("wb") as stream:
        pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)


def _work(pipe: socket.socket, settings: Settings, request: str | None) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches us too, while the server lets its requests finish
    if hasattr(os, "nice"):
        os.nice(10)
    gc.freeze()  # or each full collection would walk all that was imported
    gc.set_threshold(20_000)  # rows come as thousands of tuples, which hold no cycles
    start_logging(settings)
    request_id.set(request)
    with pipe.makefile("rb") as stream:
        work, args, options, has_progress = pickle.load(stream)
    if has_progress:
        options["progress"] = lambda *n: _send(pipe, ("progress", n))
    outcome: tuple[str, Any]
    try:
        with closing(Lab(settings)) as lab:
            outcome = "returned", work(lab, *args, **options)
    except TopdownError as refusal:
        outcome = "raised", refusal
    except Exception:
        outcome = "raised", RuntimeError(traceback.format_exc())
    _send(pipe, outcome)


def _end_with_parent() -> None:
    """Wait for the parent process to end, and then exit.

    An orphan would hold its locks with nobody to hear the result.
    """
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
