# The forecast and the share of the work done, from the `cpu_seconds` of the jobs that are due.

import logging

from snakemake_interface_logger_plugins.common import LogEvent

from dpplib.launch import events
from dpplib.pipeline.forecast import forecast


def tell(text):
    if events.is_listened_to():
        events.send("message", text=text)
    else:
        logger.warning(text)  # also shown with --quiet


def follow_progress(logs):
    events.send("started", log=next(iter(logs), None))
    logger.addHandler(ProgressWatcher(workflow.dag))


class ProgressWatcher(logging.Handler):
    def __init__(self, dag):
        super().__init__()
        self.dag, self.seconds, self.has_forecast = dag, {}, False
        self.look()

    def emit(self, record):
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS:
            self.look()
        elif event == LogEvent.JOB_ERROR and record.log:
            events.send("failed", rule=record.rule_name, log=record.log[0])

    def look(self):
        due = list(self.dag.needrun_jobs())
        if any(job.is_checkpoint for job in due):
            return  # the jobs are not all known yet
        for job in due:
            if job not in self.seconds:
                self.seconds[job] = job.resources.get("cpu_seconds", 0)
        left, total = sum(self.seconds[job] for job in due), sum(self.seconds.values())
        if not self.has_forecast:
            self.has_forecast = True
            self.tell_forecast(due, left)
        events.send("progress", share=1 - left / max(total, 1))

    def tell_forecast(self, due, cpu_seconds):
        @cache
        def longest_chain(job):
            before = (other for other in self.dag.job_dependencies(job) if other in self.seconds)
            return self.seconds[job] + max(map(longest_chain, before), default=0)

        if workflow.local_exec:
            serial_seconds = max(map(longest_chain, due), default=0)
            tell(forecast(cpu_seconds, serial_seconds, workflow.resource_settings.cores))
        else:
            tell(f"Submitting {sum(not job.is_local for job in due)} jobs.")
