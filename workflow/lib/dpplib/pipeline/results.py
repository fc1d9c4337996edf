"""The findings of a user's study, gathered from its posteriors and checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dpplib.checks.prior_predictive import predictive_warnings
from dpplib.pipeline.costs import predictive_draws
from dpplib.pipeline.request import Request
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.tables import priors_behind
from dpplib.report.answer import answer
from dpplib.report.fit import fit_warnings
from dpplib.report.words import UNITS


def run_provenance(
    request: Request, posteriors: Sequence[Posterior], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """`posteriors` holds the main one, then those of any priors run beside it."""
    study = request.study
    posterior, *others = posteriors
    _, draws = predictive_draws(study)
    warnings = [*study.warnings, *posterior.warnings]
    warnings += predictive_warnings(tables["predictive"], draws)
    warnings += fit_warnings(tables["fit"]) if "fit" in tables else []
    for analysis, other in zip(request.analyses[1:], others, strict=True):
        warnings += [f"Under the prior {analysis.name}: {warning}" for warning in other.warnings]
    record = request.provenance(
        ordered=posterior.ordered,
        averaged_priors=list(priors_behind(study, posterior)),
        effective_draws=posterior.effective_draws,
        answer=answer(tables, UNITS[study.time_unit], study.resolution),
        warnings=warnings,
        notes=[*study.notes, *posterior.notes],
    )
    record["settings"] |= posterior.settings
    return record
