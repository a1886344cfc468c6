from app.lab.sources.execution import run_source
from app.lab.sources.runs import JOB_KIND, drop_idle_runs, end_abandoned_runs, queue_due_runs
from app.worker.declaration import Duty, Task

RUN_SOURCE = Task(JOB_KIND, run_source)
END_ABANDONED_RUNS = Duty("end abandoned source runs", end_abandoned_runs, every_seconds=10)
QUEUE_DUE_RUNS = Duty("queue due sources", queue_due_runs)
DROP_IDLE_RUNS = Duty("drop idle source runs", drop_idle_runs, every_seconds=3600)
