"""Tell the user the forecast and the share of the work done, as Snakemake finishes its jobs."""

import logging
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from dpplib.pipeline.forecast import cpu_seconds, forecast
from dpplib.pipeline.launching import is_listened_to, send_event
from dpplib.pipeline.plan import Job, Plan


class Progress(logging.Handler):
    """A handler of Snakemake's log that reports progress. A job is done once its file exists."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        self._logger = logger
        self._plans: dict[str, Plan | None] = {}
        self._due: dict[Path, Job] | None = None
        self._is_started, self._cores = False, 0

    def tell(self, text: str) -> None:
        if is_listened_to():
            send_event("message", text=text)
        else:
            self._logger.warning(text)  # A warning is shown even with --quiet.

    def expect(self, name: str, plan: Plan | None) -> None:
        """Add a target's folder to the work expected. `plan` is None until its study is read."""
        self._plans[name] = plan or self._plans.get(name)
        self._look()

    def start(self, logs: list[str], local_cores: int) -> None:
        """Begin to follow Snakemake's log. `local_cores` is 0 if the jobs go to a cluster."""
        send_event("started", log=next(iter(logs), None))
        self._is_started, self._cores = True, local_cores
        self._logger.addHandler(self)
        self._look()

    def emit(self, record: logging.LogRecord) -> None:
        event, logs = getattr(record, "event", None), getattr(record, "log", None)
        if event == LogEvent.PROGRESS:
            self._look()
        elif event == LogEvent.JOB_ERROR and logs:
            send_event("failed", rule=getattr(record, "rule_name", ""), log=logs[0])

    def _look(self) -> None:
        plans = [plan for plan in self._plans.values() if plan]
        if not (self._is_started and plans and len(plans) == len(self._plans)):
            return
        if self._due is None:
            self._due = {path: job for plan in plans for path, job in plan.jobs_left().items()}
            self.tell(
                forecast(self._due.values(), self._cores) if self._cores else "Submitting jobs."
            )
        left = (job for path, job in self._due.items() if not path.exists())
        send_event(
            "progress", share=1 - sum(cpu_seconds(left)) / sum(cpu_seconds(self._due.values()))
        )
