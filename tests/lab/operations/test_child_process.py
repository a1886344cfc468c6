import multiprocessing

import pytest

from app.errors import NotFound
from app.lab.methods.methods import get_method
from app.lab.operations import child_process


@pytest.mark.further
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_spawned_process_gets_its_work_and_replies_as_on_windows_and_macos(lab, monkeypatch):
    monkeypatch.setattr(child_process, "_context", lambda: multiprocessing.get_context("spawn"))
    with pytest.raises(NotFound, match="There is no method 'tin'"):
        child_process.run_in_child_process(lab, get_method, "tin")
