import fcntl
import os
from pathlib import Path

import pytest
from hypothesis import settings

import dpplib
from dpplib.cli.main import main
from studies import BY_REJECTION, small_study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and of the original programs' output."""
    folder = os.environ.get("DPPLIB_REFERENCE")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the reference data: set DPPLIB_REFERENCE to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`made_once(name, make)` is a folder that `make` fills once, for all workers to copy from."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def folder_of(name, make):
        folder, done = shared / name, shared / f"{name}.done"
        with (shared / f"{name}.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                folder.mkdir(exist_ok=True)
                make(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture
def cli(capfd):
    """Runs `dpplib ...` in this process."""

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        printed = capfd.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return call


@pytest.fixture
def undisturbed(made_once):
    """The results of the small study by rejection, beside its study.yaml."""

    def on_one_core(folder):
        dpplib.run(small_study(folder, rest=BY_REJECTION), folder / "r", cores=1)

    return made_once("undisturbed", on_one_core) / "r"
