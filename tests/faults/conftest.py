import sys

import pytest


@pytest.fixture(autouse=True)
def _needs_linux():
    if sys.platform != "linux":
        pytest.skip("the faults are made with Linux's signals and limits")
