"""Times on a scale that the user chose: a clock, pulses of a resolution, and named periods."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from dpplib.model.calibration import Calibration
from dpplib.model.clock import Clock
from dpplib.model.distributions import uniform
from dpplib.model.forest import Forest
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.posterior.estimates import summarise
from dpplib.posterior.evidence import evidence
from dpplib.posterior.posterior import Posterior
from dpplib.study.study import Study

# Prior probabilities are estimated from at most this many split times in all, and at most the
# number of draws below. More would be more precise, but slower.
_PRIOR_TIMES = 8_000_000
_MOST_PRIOR_DRAWS = 1_000_000
# Prior probabilities of periods are averaged over this many draws of the clock.
_CLOCK_DRAWS = 2000
_LIKELY = 0.05  # Spans are tabulated for each number of pulses with at least this probability.

Periods = Mapping[str, Sequence[float]]  # Each period has its youngest time, then its oldest.


def on_the_clock(posterior: Posterior, study: Study) -> Posterior:
    """Stretch each draw's times by a draw of the mutation rate and generation time.

    With a calibration, each stretch gives the calibrated split a draw of its known age.
    """
    rng = np.random.default_rng(study.settings.seed)
    if study.calibration:
        names = study.without(posterior.not_in_draws).model.forest.names
        column = names.index(study.calibration.split)
        times, stretches = study.calibration.in_years(posterior.times, column, rng)
        errors = posterior.times_columns
        assert errors is not None
        # Each error is only converted to years, and leaves out that of the calibrated split.
        errors = errors.assign(**errors[["mc_error", "curve_error"]] * np.median(stretches))
        return replace(posterior, times=times, stretches=stretches, times_columns=errors)
    if not study.clock.is_uncertain(study.time_unit):
        return posterior
    stretches = study.clock.stretches(study.time_unit, len(posterior.times), rng)
    return replace(posterior, times=posterior.times * stretches[:, None], stretches=stretches)


class TimePrior(NamedTuple):
    """All that the prior on the splits' times depends on."""

    models: Sequence[Model]  # They are equally probable, and have the same splits.
    clock: Clock
    unit: str
    seed: int
    calibration: Calibration | None = None

    @classmethod
    def of(cls, study: Study, models: Iterable[Model]) -> Self:
        return cls(
            list(models), study.clock, study.time_unit, study.settings.seed, study.calibration
        )

    @property
    def is_alike_for_all(self) -> bool:
        """Whether every split's time has the same prior, which is the prior on an event's time."""
        return not (self.forest.is_ordered or self.calibration)

    @property
    def forest(self) -> Forest:
        return self.models[0].forest

    def draws(self) -> Iterator[np.ndarray]:
        """Draw times in chunks (draws, splits), as many from each model."""
        rng = np.random.default_rng(self.seed)
        for drawn in self._as_pairs(_MOST_PRIOR_DRAWS):
            times = self.forest.deal(drawn, rng)
            if self.calibration:
                column = self.forest.names.index(self.calibration.split)
                times, _ = self.calibration.in_years(times, column, rng)
            yield times * self.clock.stretches(self.unit, len(times), rng)[:, None]

    def draws_of_events(self, most: int) -> Iterator[np.ndarray]:
        """Draw numbers in chunks (draws, splits) that are equal where splits share an event."""
        rng = np.random.default_rng(self.seed)
        # Distinct events must have distinct times, which a fixed prior on time would not give.
        models = [replace(model, time=uniform(0, 1)) for model in self.models]
        for drawn in self._replace(models=models)._as_pairs(min(most, _MOST_PRIOR_DRAWS)):
            yield self.forest.deal(drawn, rng)

    def _as_pairs(self, most: int) -> Iterator[np.ndarray]:
        """Draw times as if each split were a pair."""
        # This import is late because most tables need no compiled kernel.
        from dpplib.simulate.simulator import Simulator

        layout = Layout(tuple(Alignment(name, "", 1, 1, 1) for name in self.forest.names))
        draws = range(min(_PRIOR_TIMES // len(self.forest), most) // len(self.models))
        for model in self.models:
            of_pairs = replace(model, layout=layout, pair_demographies=(), splits=())
            simulator = Simulator(of_pairs, seed=self.seed, purpose="statement")
            for chunk in simulator.chunks(draws):
                yield simulator.parameters(chunk).times

    def chances_within(self, young: float, old: float) -> np.ndarray:
        """Give the prior probability that an event lies between `young` and `old`.

        The result has the shape (models, draws of the clock).
        """
        stretches = self.clock.stretches(self.unit, _CLOCK_DRAWS, np.random.default_rng(self.seed))
        return np.array(
            [one.time.cdf(old / stretches) - one.time.cdf(young / stretches) for one in self.models]
        )


def _starts_of_pulses(times: np.ndarray, resolution: float) -> np.ndarray:
    """Whether each time but the first, in order, follows a gap of at least `resolution`."""
    return np.diff(np.sort(times, axis=1), axis=1) >= resolution


def pulses_table(prior: TimePrior, posterior: Posterior, resolution: float) -> pd.DataFrame:
    def counts(times: np.ndarray) -> np.ndarray:
        return np.bincount(
            _starts_of_pulses(times, resolution).sum(axis=1), minlength=len(prior.forest)
        )

    before = np.sum([counts(times) for times in prior.draws()], axis=0)
    after = counts(posterior.times)
    table = evidence(before / before.sum(), after / after.sum(), posterior.effective_draws)
    table.insert(0, "n_pulses", np.arange(1, len(prior.forest) + 1))
    return table


def pulse_spans_table(posterior: Posterior, resolution: float) -> pd.DataFrame:
    """Tabulate each pulse's span, for each likely number of pulses.

    The span matters because many small gaps between events can add up to one long pulse.
    """
    times = np.sort(posterior.times, axis=1)
    pulses = np.pad(_starts_of_pulses(times, resolution).cumsum(axis=1), [(0, 0), (1, 0)])
    counts, rows = np.bincount(pulses[:, -1]), []
    for last in np.flatnonzero(counts >= min(_LIKELY * counts.sum(), counts.max())):
        given = pulses[:, -1] == last
        for pulse in range(last + 1):
            own = np.where(pulses[given] == pulse, times[given], np.nan)
            youngest, oldest = np.nanmin(own, axis=1), np.nanmax(own, axis=1)
            span = summarise(oldest - youngest)
            rows.append(
                {
                    "n_pulses": last + 1,
                    "pulse": pulse + 1,
                    "n_pairs": round(np.median(np.isfinite(own).sum(axis=1))),
                }
                | {
                    "youngest": np.median(youngest),
                    "oldest": np.median(oldest),
                    "span": span["median"],
                }
                | {key: span[key] for key in ("hpd_lower", "hpd_upper")}
            )
    return pd.DataFrame(rows)


def periods_table(prior: TimePrior, posterior: Posterior, periods: Periods) -> pd.DataFrame:
    parts = []
    for name, before in _prior_of_periods(prior, periods).items():
        young, old = periods[name]
        within = ((young < posterior.times) & (posterior.times <= old)).mean(axis=0)
        names = {"pair": prior.forest.names, "period": name, "youngest": young, "oldest": old}
        parts.append(pd.DataFrame(names).join(evidence(before, within, posterior.effective_draws)))
    return pd.concat(parts, ignore_index=True)


def _prior_of_periods(prior: TimePrior, periods: Periods) -> dict[str, np.ndarray]:
    """Find the chance that each split lies in each period. In a tree, a root tends to be old."""
    if prior.is_alike_for_all:
        return {name: prior.chances_within(*ends).mean() for name, ends in periods.items()}
    times = np.vstack(list(prior.draws()))
    return {
        name: ((young < times) & (times <= old)).mean(axis=0)
        for name, (young, old) in periods.items()
    }


def all_in_period_table(prior: TimePrior, posterior: Posterior, periods: Periods) -> pd.DataFrame:
    """Tabulate for each period the evidence that all pairs split in it, and how many did."""
    n_pairs, rows = len(prior.forest), []
    for name, (young, old) in periods.items():
        within = ((young < posterior.times) & (posterior.times <= old)).sum(axis=1)
        before = _prior_of_all_within(prior, young, old)
        found = evidence([before], [(within == n_pairs).mean()], posterior.effective_draws)
        names = pd.DataFrame([{"period": name, "youngest": young, "oldest": old}])
        rows.append(names.join(found).assign(mean_n_pairs=within.mean()))
    return pd.concat(rows, ignore_index=True)


def _prior_of_all_within(prior: TimePrior, young: float, old: float) -> float:
    if prior.calibration:  # A calibration ties the times together, so they must be simulated.
        times = np.vstack(list(prior.draws()))
        return ((young < times) & (times <= old)).all(axis=1).mean()
    n = len(prior.forest)
    events = np.array([model.partition.n_events_probabilities(n) for model in prior.models])
    of_all = prior.chances_within(young, old)[..., None] ** np.arange(1, n + 1)
    return (of_all * events[:, None]).sum(axis=2).mean()
