"""Local jobs forked from one process, which has already imported what they need.

Starting Python and its libraries takes longer than most jobs do. Snakemake still writes each
script, schedules it, measures it and checks its outputs: only the start is ours.
"""

import gc
import json
import os
import re
import runpy
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any, NoReturn

from snakemake.benchmark import benchmarked
from snakemake.script import PythonScript

from dpplib.runtime.fingerprint import code_fingerprint
from dpplib.runtime.platforms import CAN_FORK

_IMPORTED = re.compile(r"^from (dpplib[\w.]*) import", re.MULTILINE)


@contextmanager
def forking_jobs() -> Iterator[None]:
    """Enter it before any thread is started."""
    if not CAN_FORK:
        yield
        return
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    if (server := os.fork()) == 0:
        ours.close()
        _serve(theirs)
    theirs.close()

    def connect() -> socket.socket:
        near, far = socket.socketpair()
        with far:
            socket.send_fds(ours, [b"job"], [far.fileno()])
        return near

    send_scripts_to(connect)
    try:
        yield
    finally:
        ours.close()
        os.waitpid(server, 0)


def send_scripts_to(connect: Callable[[], socket.socket]) -> None:
    start_afresh = PythonScript.execute_script

    def execute_script(self: Any, fname: str, edit: bool = False) -> None:
        if self.conda_env or self.container_img or self.env_modules:
            return start_afresh(self, fname, edit)
        with connect() as connection, connection.makefile("rw", buffering=1) as lines:
            source = self.path.get_path_or_uri(secret_free=True)
            print(json.dumps([str(Path.cwd()), fname, str(source)]), file=lines, flush=True)
            job = int(lines.readline())
            with benchmarked(job, self.bench_record) if self.bench_record else nullcontext():
                print("watching", file=lines, flush=True)
                status = int(lines.readline() or 1)
        if status:
            raise CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script


def _serve(requests: socket.socket) -> NoReturn:
    """Until Snakemake has closed its end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        while descriptors := socket.recv_fds(requests, 16, 1)[1]:
            start_job(socket.socket(fileno=descriptors[0]))
        while True:
            os.wait()
    finally:
        os._exit(0)


def start_job(connection: socket.socket) -> None:
    """Returns at once. A process in between waits for the job, and reports its status."""
    with connection, connection.makefile("rw") as lines:
        folder, script, source = json.loads(lines.readline())
        with suppress(Exception):  # the job will meet the same fault, and log it
            _prepare_for(Path(source))
        gc.freeze()  # or a job would copy all that it inherits, to look for garbage
        if os.fork() == 0:
            try:
                if (job := os.fork()) == 0:
                    _run(folder, script)
                print(job, file=lines, flush=True)
                lines.readline()
                print(os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]), file=lines, flush=True)
            finally:
                os._exit(0)
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _prepare_for(source: Path) -> None:
    code_fingerprint(source)
    for module in _IMPORTED.findall(source.read_text("utf-8")):
        import_module(module)


def _run(folder: str, script: str) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.chdir(folder)
        runpy.run_path(script, run_name="__main__")
        status = 0
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
