from app.lab.control.bulk_limits import run_freeze_limits
from app.lab.importing.many_files import run_import_files, run_try_files
from app.worker.declaration import Task

FREEZE_LIMITS = Task("freeze_limits", run_freeze_limits)
IMPORT_FILES = Task("import_files", run_import_files)
TRY_FILES = Task("try_files", run_try_files)
