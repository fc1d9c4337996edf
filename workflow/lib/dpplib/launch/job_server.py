"""The process that local jobs are forked from: `python -m ... SOCKET_DESCRIPTOR`."""

import gc
import json
import os
import re
import runpy
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from dpplib.runtime.fingerprint import code_fingerprint

_IMPORTED = re.compile(r"^from (dpplib[\w.]*) import", re.MULTILINE)
_OF_EVERY_SCRIPT = ("snakemake.iocontainers", "snakemake.logging", "dpplib.runtime.origins")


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
    for module in (*_OF_EVERY_SCRIPT, *_IMPORTED.findall(source.read_text("utf-8"))):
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


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
