"""Curves from the likelihood of sites, averaged over a family of histories: docs/histories.md."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories
from dpplib.curves.averaging import (
    HAS_OWN_HISTORY,
    HISTORY_TABLES,
    HISTORY_TIMES,
    Averaging,
    has_own_history,
    is_by_default,
    is_open,
    reason_to_keep,
)
from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Fitted
from dpplib.curves.interface import PairInput, Tables, Task
from dpplib.curves.likelihood.design import FEW_RATES, MOST_COPIES_AVERAGED, LikelihoodDesign
from dpplib.curves.methods.likelihood import (
    Likelihood,
    likelihood_design,
    most_copies,
    rate_classes,
    task_of,
)
from dpplib.model.history_family import HistoryFamily
from dpplib.study.study import Study
from dpplib.summaries.sites import SiteCounts

_LEAST_WIDENING = 1.05  # A smaller factor would be printed as "1.0 times as wide".
# A failed check refits the pair under one history only, at about this share of the first cost.
_REFIT_SHARE = 1 / 2


class AveragedDesign(NamedTuple):
    of_sites: LikelihoodDesign
    family: HistoryFamily


class Averaged(Averaging, Likelihood):
    """The likelihood of sites, for splits whose history the study does not fix."""

    name = "averaged"
    rank = 10
    stated_method = Likelihood.name
    details_type = HistoryAverage
    advice_on_misfit = (
        "Their curves were widened to allow for that. To narrow them, look for animals that are "
        "mislabelled, nearly empty or from another lineage, and call genotypes with stricter "
        "filters."
    )
    table_names = HISTORY_TABLES
    time_columns = HISTORY_TIMES
    sections = ("averaged.html.jinja",)

    def family(self, study: Study) -> HistoryFamily:
        return study.family

    def demand(self, study: Study, pair: str) -> str:
        return super().demand(study, pair) if is_open(study, pair) else ""

    def suits(self, study: Study, pair: str) -> bool:
        return is_open(study, pair) and super().suits(study, pair)

    def obstacle(self, study: Study, pair: str) -> str:
        if obstacle := super().obstacle(study, pair):
            return obstacle
        return HAS_OWN_HISTORY if has_own_history(study) else ""

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        yield from super().notes(study, {})  # Likelihood reports the pairs passed over.
        if pairs := self.pairs(study):
            yield (
                f"The curves of {study.named(pairs)} are averaged over "
                f"{len(study.family.members)} histories of size and gene flow, and allow for "
                "errors in the calls. `history: stated` keeps to one history."
            )
        is_any_stated = self.stated_method in study.curve_methods.values()
        if is_any_stated and is_by_default(study) and (reason := reason_to_keep(study)):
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
            of_history = 1.2 + 4e-3 * most_copies(rows, MOST_COPIES_AVERAGED) ** 2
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

    def histories_of(self, fit: Fitted) -> PairHistories:
        return fit.details.histories

    def average_of_sites(self, fit: Fitted) -> HistoryAverage:
        return fit.details

    def model_text(self, study: Study) -> Iterator[str]:
        yield (
            f"For {study.whose(self.pairs(study))}, we averaged over "
            f"{len(study.family.members)} demographic histories. These allowed for miscalled "
            "bases, for false heterozygotes such as paralogs give, and for the lack of "
            "heterozygotes in each population's genotypes."
        )

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield from super().inference_text(study, tables)
        yield (
            "Each history was sampled, and its marginal likelihood was found, by sequential Monte "
            "Carlo, from at most five animals a population at each site. "
            "The weight of any very long locus was capped. Where no history fitted, the log "
            "likelihood was divided by the lack of fit."
        )
        if "pair_histories" not in tables:
            return
        pairs = tables["pair_histories"]
        if (most := pairs["widened_for_misfit"].max()) > _LEAST_WIDENING:
            yield f"That made the likelihood of a time up to {most:.1f} times as wide."
        if len(strays := pairs[pairs["stray_snps"] > 0]):
            yield (
                f"For {study.whose(list(strays['pair']))}, we also left out the sites at which an "
                "animal had the locus but no call, as they were unduly variable. They held up to "
                f"{strays['stray_snps'].max():.0%} of the variable sites."
            )


METHOD = Averaged()
