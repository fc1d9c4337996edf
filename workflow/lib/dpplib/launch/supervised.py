"""Snakemake, tied to the life of its starter: `python -m ... PIPE GRACE_SECONDS ARGUMENTS`."""

import os
import signal
import sys
import threading
import time

from snakemake.cli import main as snakemake

from dpplib.launch.warm_jobs import forking_jobs


def _stop_with_parent(pipe: int, grace_seconds: float) -> None:
    os.read(pipe, 1)  # returns once the parent's end is closed, however it died
    if grace_seconds:
        os.killpg(0, signal.SIGINT)  # as Ctrl-C does: Snakemake cancels its jobs, and unlocks
        time.sleep(grace_seconds)
    os.killpg(0, signal.SIGKILL)


def main(pipe: str, grace_seconds: str, *arguments: str) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with forking_jobs():
        watch = threading.Thread(target=_stop_with_parent, args=(int(pipe), float(grace_seconds)))
        watch.daemon = True
        watch.start()
        try:
            snakemake(list(arguments))
            status = 0
        except SystemExit as stop:
            status = int(stop.code or 0)
    sys.stdout.flush()
    os._exit(status)  # without waiting for the scheduler's timers


if __name__ == "__main__":
    main(*sys.argv[1:])
