import os
from pathlib import Path

import pytest
from hypothesis import settings

from dpplib.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and of the original programs' output."""
    folder = os.environ.get("DPPLIB_REFERENCE")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the reference data: set DPPLIB_REFERENCE to its folder")
    return Path(folder).resolve()


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs `dpplib ...` here, with its steps in this process too, which spares the job starts."""

    def run_steps(store, left, **options):
        for step in left:
            store.execute(step.name)

    monkeypatch.setattr("dpplib.cli.analyse.run_steps", run_steps)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        printed = capfd.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return call
