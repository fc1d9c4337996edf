"""Tell the user the forecast and the share of the work done, as Snakemake finishes its jobs."""

import logging
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from dpplib.planning import events
from dpplib.planning.folders import Folder
from dpplib.planning.forecast import cpu_seconds, forecast
from dpplib.planning.plans import Job


class Progress(logging.Handler):
    """A job counts as done once its file exists."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        self._logger = logger
        self._folders: dict[str, Folder | None] = {}
        self._due: dict[Path, Job] | None = None
        self._is_started, self._cores = False, 0

    def tell(self, text: str) -> None:
        if events.is_listened_to():
            events.send("message", text=text)
        else:
            self._logger.warning(text)  # also shown with --quiet

    def expect(self, name: str, folder: Folder | None) -> None:
        """Count a target's folder in. It is None while its study has yet to be read."""
        self._folders[name] = folder or self._folders.get(name)
        self._look()

    def start(self, logs: list[str], local_cores: int) -> None:
        """Begin to listen. There are no `local_cores` if the jobs go to a cluster."""
        events.send("started", log=next(iter(logs), None))
        self._is_started, self._cores = True, local_cores
        self._logger.addHandler(self)
        self._look()

    def emit(self, record: logging.LogRecord) -> None:
        event, logs = getattr(record, "event", None), getattr(record, "log", None)
        if event == LogEvent.PROGRESS:
            self._look()
        elif event == LogEvent.JOB_ERROR and logs:
            events.send("failed", rule=getattr(record, "rule_name", ""), log=logs[0])

    def _look(self) -> None:
        folders = [folder for folder in self._folders.values() if folder]
        if not (self._is_started and folders and len(folders) == len(self._folders)):
            return
        if self._due is None:
            jobs = {one.work.path(job.output): job for one in folders for job in one.jobs()}
            self._due = {path: job for path, job in jobs.items() if not path.exists()}
            self.tell(
                forecast(self._due.values(), self._cores) if self._cores else "Submitting jobs."
            )
        left = (job for path, job in self._due.items() if not path.exists())
        events.send(
            "progress", share=1 - sum(cpu_seconds(left)) / sum(cpu_seconds(self._due.values()))
        )
