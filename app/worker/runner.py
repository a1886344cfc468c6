"""The worker's loops."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import partial

from app.discovery import declared
from app.errors import Problem, TopdownError, Unavailable
from app.i18n import msg
from app.lab.common.context import Lab
from app.lab.operations import jobs
from app.lab.operations.child_process import start_fork_server
from app.logs import request_id
from app.worker.declaration import Duty, Task

log = logging.getLogger(__name__)

_DUTIES = "app.worker.duties"
_PROGRESS_SECONDS = 1.0


class Worker:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.tasks = {task.kind: task for task in declared(_DUTIES, Task)}
        self.duties = declared(_DUTIES, Duty)
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        start_fork_server()
        poll = self.lab.settings.poll_seconds
        loops: list[tuple[str, Callable[[], object], float]] = [("jobs", partial(self._await_jobs, poll), 0)]
        loops += [(duty.name, partial(duty.run, self.lab), duty.every_seconds or poll) for duty in self.duties]
        self._threads = [threading.Thread(target=self._repeat, args=loop, name=loop[0], daemon=True) for loop in loops]
        for thread in self._threads:
            thread.start()

    def stop(self, wait_seconds: float = 20) -> None:
        """Let the work in hand finish. A job that takes longer is run again when its lease ends."""
        self._stopping.set()
        self.lab.job_queued.set()
        deadline = time.monotonic() + wait_seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def run_once(self) -> None:
        """Do every duty, and the jobs that are ready."""
        for duty in self.duties:
            duty.run(self.lab)
        self.run_jobs()

    def run_jobs(self) -> None:
        while not self._stopping.is_set() and (job := jobs.claim_next(self.lab)):
            token = request_id.set(f"job-{job.id}")
            try:
                log.info("Running the job %s (%s), attempt %d", job.id, job.kind, job.attempt)
                self._run(job)
            finally:
                self.lab.job_progress.pop(job.id, None)
                request_id.reset(token)

    def _await_jobs(self, seconds: float) -> None:
        self.lab.job_queued.wait(seconds)
        self.lab.job_queued.clear()
        self.run_jobs()

    def _repeat(self, name: str, step: Callable[[], object], seconds: float) -> None:
        while not self._stopping.is_set():
            try:
                step()
            except Unavailable:
                pass  # logged where it arose; the next round tries again
            except Exception:
                log.exception("The worker's loop %r failed", name)
            self._stopping.wait(seconds)

    def _run(self, job: jobs.Running) -> None:
        task = self.tasks.get(job.kind)
        if task is None or job.attempt > task.max_attempts:
            # A job that kills its worker, by exhausting memory for one, must not do so for ever.
            problem = Problem("job_abandoned", msg("No worker could finish this job in {n} attempts.", n=job.attempt))
            jobs.finish(self.lab, job, problems=[problem])
            return
        try:
            with self._lease_renewed(job):
                result = task.run(self.lab, job)
        except TopdownError as error:
            log.warning("The job %s (%s) was refused: %s", job.id, job.kind, error.code)
            if isinstance(error, Unavailable) and job.attempt < task.max_attempts:
                jobs.retry_later(self.lab, job, error.problems, timedelta(seconds=5 * 4 ** (job.attempt - 1)))
            else:
                jobs.finish(self.lab, job, problems=error.problems)
        except Exception:
            log.exception("Job %s (%s) failed", job.id, job.kind)
            problem = Problem("internal_error", msg("Topdown failed unexpectedly. Its log has the details."))
            jobs.finish(self.lab, job, problems=[problem])
        else:
            jobs.finish(self.lab, job, result)

    @contextmanager
    def _lease_renewed(self, job: jobs.Running) -> Iterator[None]:
        ended = threading.Event()

        def renew() -> None:
            while not ended.wait(min(_PROGRESS_SECONDS, self.lab.settings.job_lease_seconds / 3)):
                with suppress(Unavailable):
                    jobs.renew(self.lab, job)

        thread = threading.Thread(target=renew, name="lease", daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
