"""Times on a scale that the user chose: pulses of a given resolution, and named periods."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.posterior.evidence import evidence
from dpplib.posterior.posterior import Posterior

_PRIOR_TIMES = 8_000_000
_MOST_PRIOR_DRAWS = 1_000_000


def prior_times(models: Sequence[Model], pairs: Sequence[str], seed: int) -> Iterator[np.ndarray]:
    """Draw times from the prior in chunks (draws, pairs), as many from each model."""
    from dpplib.simulate.simulator import Simulator  # late: most tables need no kernel

    layout = Layout(tuple(Alignment(pair, "", 1, 1, 1) for pair in pairs))
    draws = range(min(_PRIOR_TIMES // len(pairs), _MOST_PRIOR_DRAWS) // len(models))
    for model in models:
        simulator = Simulator(replace(model, layout=layout), seed=seed, purpose="statement")
        yield from (simulator.parameters(chunk).times for chunk in simulator.chunks(draws))


def pulses_table(
    models: Sequence[Model], posterior: Posterior, resolution: float, seed: int
) -> pd.DataFrame:
    """Count pulses, each of which ends at a gap of at least `resolution` between two splits."""
    pairs = models[0].layout.pairs

    def counts(times: np.ndarray) -> np.ndarray:
        gaps = (np.diff(np.sort(times, axis=1), axis=1) >= resolution).sum(axis=1)
        return np.bincount(gaps, minlength=len(pairs))

    before = np.sum([counts(times) for times in prior_times(models, pairs, seed)], axis=0)
    after = counts(posterior.times)
    table = evidence(before / before.sum(), after / after.sum(), posterior.effective_draws)
    table.insert(0, "n_pulses", np.arange(1, len(pairs) + 1))
    return table


def periods_table(
    models: Sequence[Model], posterior: Posterior, periods: Mapping[str, Sequence[float]]
) -> pd.DataFrame:
    parts = []
    for name, (young, old) in periods.items():
        prior = np.mean([np.diff(model.time.cdf([young, old])) for model in models])
        within = ((young < posterior.times) & (posterior.times <= old)).mean(axis=0)
        names = {"pair": models[0].layout.pairs, "period": name, "youngest": young, "oldest": old}
        parts.append(pd.DataFrame(names).join(evidence(prior, within, posterior.effective_draws)))
    return pd.concat(parts, ignore_index=True)
