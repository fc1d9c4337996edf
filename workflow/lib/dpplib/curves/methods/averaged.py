"""Curves from the likelihood of sites, averaged over a family of histories: docs/histories.md."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from dpplib.curves.averaged.findings import HistoryAverage
from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Fitted
from dpplib.curves.interface import FigureLook, PairInput, Tables, Task, first_that_applies
from dpplib.curves.likelihood.design import FEW_RATES, MOST_COPIES_AVERAGED, LikelihoodDesign
from dpplib.curves.methods.likelihood import (
    Likelihood,
    likelihood_design,
    most_copies,
    rate_classes,
    task_of,
)
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Comparison
from dpplib.plots.spec import FigureSpec
from dpplib.study.study import Study
from dpplib.summaries.sites import SiteCounts

_MOST_DRAWN = 40  # histories, in the figure
_LEAST_WIDENING = 1.05  # any less would be written as 1.0 times
_LONGEST_FILE_NAME = 60  # letters, of up to four bytes each
_REFIT_SHARE = 1 / 8  # A check fits the pair again under one history only.


class AveragedDesign(NamedTuple):
    of_sites: LikelihoodDesign
    family: HistoryFamily


class Averaged(Likelihood):
    """It takes those of the likelihood's pairs whose history the study leaves open."""

    name = "averaged"
    rank = 10
    stated_method = Likelihood.name
    details_type = HistoryAverage
    advice_on_misfit = (
        "Their curves were widened to allow for that. To narrow them, look for animals that are "
        "mislabelled, nearly empty or from another lineage, and call genotypes with stricter "
        "filters."
    )
    table_names = ("histories", "pair_histories", "epochs", "stated_n_events", "stated_times")
    other_files_pattern = r"demes/[^/]+\.yaml"
    section = "averaged.html.jinja"
    pair_section = "averaged_pair.html.jinja"

    def demand(self, study: Study, pair: str) -> str:
        return super().demand(study, pair) if _is_open(study, pair) else ""

    def suits(self, study: Study, pair: str) -> bool:
        return _is_open(study, pair) and super().suits(study, pair)

    def obstacle(self, study: Study, pair: str) -> str:
        if obstacle := super().obstacle(study, pair):
            return obstacle
        if any(model.demography.states_a_history for model in study.models.values()):
            return (
                "the priors set `migration` or `demography`, and averaging brings its own sizes "
                "and gene flow, whose priors go under `histories:`"
            )
        return ""

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        yield from super().notes(study, {})  # Likelihood tells of the pairs passed over.
        if pairs := self.pairs(study):
            yield (
                f"The curves of {study.named(pairs)} are averaged over "
                f"{len(study.family.members)} histories of size and gene flow, and allow for "
                "errors in the calls. `history: stated` keeps to one history, as the default did "
                "before version 0.3."
            )
        if self.stated_method not in study.curve_methods.values():
            return
        if study.settings.history == "averaged":
            yield "A size change is not averaged: it keeps the stated history."
        elif _is_by_default(study) and (reason := _reason_to_keep(study)):
            yield (
                f"The curves are for the stated history alone, as {reason}. Growth, gene flow or "
                "errors in the calls can then make one event look like several. See "
                "`history: averaged`."
            )

    def tasks(self, study: Study) -> list[Task]:
        tasks = []
        for pair in self.pairs(study):
            design = AveragedDesign(likelihood_design(study, pair), study.family)
            rows = study.layout.alignments_of(study.layout.pairs.index(pair))
            of_history = 0.3 + 1.2e-3 * most_copies(rows, MOST_COPIES_AVERAGED) ** 2
            seconds = of_history * len(study.family.members) * min(rate_classes(rows), FEW_RATES)
            tasks.append(task_of(pair, design, rows, seconds, _REFIT_SHARE))
        return tasks

    def fit_sites(
        self, design: AveragedDesign, sites: SiteCounts, constant_sites: bool, *, draws: bool
    ) -> Fitted:
        from dpplib.curves.averaged.curve import fit_averaged

        return fit_averaged(design.of_sites, design.family, sites, constant_sites=constant_sites)

    def check(self, design: AveragedDesign, pair: PairInput, fit: Fitted) -> PairChecks:
        from dpplib.curves.averaged.checks import averaged_fit
        from dpplib.curves.likelihood.checks.of_sites import check_sites

        assert pair.data is not None
        fitted = averaged_fit(design.of_sites, design.family, pair.data, fit)
        return check_sites(pair.name, pair.loci, design.of_sites, pair.data, fitted)

    def settings(self, study: Study) -> dict[str, Any]:
        hashes = {pair: study.data_hashes[pair].genotypes for pair in self.pairs(study)}
        own = {"averaged_pairs": hashes, "histories": asdict(study.family)}
        return super().settings(study) | own

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        from dpplib.curves.averaged import write_up

        averages = {pair: fit.details for pair, fit in fits.items()}
        times, stated_times = answer["times"], stated_answer["times"]
        return {
            "histories": write_up.histories_table(averages),
            "pair_histories": write_up.pair_histories_table(averages, times, stated_times),
            "epochs": write_up.epochs_table(
                averages, study.model.substitutions_per_time, study.clock
            ),
            "stated_n_events": stated_answer["n_events"],
            "stated_times": stated_times,
        }

    def other_files(self, study: Study) -> Mapping[str, str]:
        return demes_names(self.pairs(study))

    def other_file(self, study: Study, pair: str, fit: Fitted) -> bytes:
        from dpplib.curves.averaged.write_up import demes_file

        return demes_file(pair, fit.details, study.clock)

    def figures(self, study: Study, look: FigureLook) -> Mapping[str, FigureSpec]:
        histories = FigureSpec(
            "history",
            "epochs",
            "theta",
            "young",
            where=[{"pair": self.pairs(study)[:_MOST_DRAWN]}],
            y_label=f"Time ({look.unit} ago)",
            years_on="y" if look.in_years else None,
            share_x="none",
            share_y="none",
            panel_inches=(1.6, 1.7),
        )
        stated_times = FigureSpec(
            "intervals",
            "pair_histories",
            "median",
            "pair",
            "hpd_lower",
            "hpd_upper",
            beside="stated_median",
            name="averaged: median and 95%",
            beside_name="plain history",
            panel_inches=(2.4, look.row_inches),
            sort_by="median",
            **look.time_axis,
        )
        return {
            **super().figures(study, look),
            "histories": histories,
            "stated_times": stated_times,
        }

    def findings(self, tables: Tables) -> Iterable[str]:
        from dpplib.curves.averaged.write_up import history_sentences

        return history_sentences(tables)

    def model_text(self, study: Study) -> Iterator[str]:
        yield (
            f"For {study.whose(self.pairs(study))}, we averaged over "
            f"{len(study.family.members)} demographic histories. These allowed for miscalled "
            "bases, for paralogs, and for the lack of heterozygotes in each population's genotypes."
        )

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield from super().inference_text(study, tables)
        yield (
            "Each history was sampled by sequential Monte Carlo, and its marginal likelihood was "
            "found by importance sampling, from at most five animals a population at each site. "
            "Sites that lacked a call which the rest of their locus had were left out if they were "
            "unduly variable. Where no history fitted, the log likelihood was divided by the lack "
            "of fit."
        )
        if "pair_histories" in tables:
            most = tables["pair_histories"]["widened_for_misfit"].max()
            if most > _LEAST_WIDENING:
                yield f"That made the likelihood of a time up to {most:.1f} times as wide."


def _is_open(study: Study, pair: str) -> bool:
    """Whether the study leaves the pair's history to be averaged over."""
    if study.layout.comparisons[study.layout.pairs.index(pair)] == Comparison.SIZE_CHANGE:
        return False
    if study.settings.history == "averaged":
        return True
    return _is_by_default(study) and not _reason_to_keep(study)


def _is_by_default(study: Study) -> bool:
    """Whether the choice is ours. Simulated data sets have the stated history, and keep it."""
    return study.settings.history == "auto" and study.observed is not None


def _reason_to_keep(study: Study) -> str:
    """Say why the default keeps to the stated history, if it does."""
    settings = study.settings
    return first_that_applies(
        {
            f"the priors set `{study.stating_key}`, or come from another program's config": (
                study.stating_key
            ),
            "the study has a size change": any(study.layout.is_size_change),
            "the settings are ecoevolity's": settings.states == 2 and settings.linkage == "none",
        }
    )


def demes_names(pairs: Iterable[str]) -> dict[str, str]:
    """Name each pair's file, such that any file system can hold them all."""
    names: dict[str, str] = {}
    for pair in pairs:
        stem = re.sub(r"^[.-]|[^\w.-]", "_", pair)[:_LONGEST_FILE_NAME]
        taken, name, number = {name.casefold() for name in names.values()}, stem, 1
        while f"demes/{name}.yaml".casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        names[pair] = f"demes/{name}.yaml"
    return names


METHOD = Averaged()
