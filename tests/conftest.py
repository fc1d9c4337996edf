import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and of the original programs' output."""
    folder = os.environ.get("DPPLIB_REFERENCE")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the reference data: set DPPLIB_REFERENCE to its folder")
    return Path(folder).resolve()
