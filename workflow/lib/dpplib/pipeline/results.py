"""The tables and findings of a user's study that several parts of the package add to."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dpplib.data.study import Study
from dpplib.data.tsv import statistics_table
from dpplib.evaluate.predictive import predictive_warnings
from dpplib.infer.posterior import Posterior
from dpplib.infer.tables import priors_behind
from dpplib.pipeline.costs import predictive_draws
from dpplib.pipeline.request import Request
from dpplib.report.answer import answer
from dpplib.report.words import UNITS


def data_table(study: Study) -> pd.DataFrame:
    """The data as read: a row for each alignment."""
    assert study.observed is not None
    settings = pd.DataFrame(
        [(row.kappa, *row.frequencies, row.ploidy, row.rate) for row in study.layout.alignments],
        columns=["kappa", "freq_a", "freq_c", "freq_g", "freq_t", "ploidy", "rate"],
    )
    parts = [statistics_table(study.layout, study.observed), settings, pd.DataFrame(study.as_read)]
    return pd.concat(parts, axis=1)


def run_provenance(
    request: Request, posteriors: Sequence[Posterior], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """`posteriors` holds the main one, then those of any priors run beside it."""
    study = request.study
    posterior, *others = posteriors
    _, draws = predictive_draws(study)
    warnings = [*study.warnings, *posterior.warnings]
    warnings += predictive_warnings(tables["predictive"], draws)
    for analysis, other in zip(request.analyses[1:], others, strict=True):
        warnings += [f"Under the prior {analysis.name}: {warning}" for warning in other.warnings]
    record = request.provenance(
        ordered=posterior.ordered,
        averaged_priors=list(priors_behind(study, posterior)),
        effective_draws=posterior.effective_draws,
        answer=answer(tables, UNITS[study.time_unit]),
        warnings=warnings,
        notes=[*study.notes, *posterior.notes],
    )
    record["settings"] |= posterior.settings
    return record
