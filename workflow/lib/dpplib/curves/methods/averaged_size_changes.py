"""Curves for changes of size, averaged over the ways to change: docs/size-changes.md."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from dpplib.curves.averaged.findings import LIKELY_CHANGE, SizeChangeAverage
from dpplib.curves.averaging import HAS_OWN_HISTORY, has_own_history, is_open
from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Fitted
from dpplib.curves.interface import PairInput, Tables, Task
from dpplib.curves.likelihood.design import FEW_RATES, MOST_COPIES_OF_SIZE_CHANGE, LikelihoodDesign
from dpplib.curves.methods.averaged import METHOD as AVERAGED
from dpplib.curves.methods.likelihood import Likelihood, likelihood_design, rate_classes, task_of
from dpplib.model.history_words import priors_in_words
from dpplib.model.layout import Comparison
from dpplib.model.size_change_family import CHANGES, SizeChangeFamily
from dpplib.study.study import Study
from dpplib.summaries.sites import SiteCounts
from dpplib.text.words import listed

_SECONDS_FOR_A_CHANGE = 1.5  # the estimated time to fit one kind of change
# A failed check refits the population under one kind of change only, at about this share of the
# first cost.
_REFIT_SHARE = 1 / 3


class SizeChangeDesign(NamedTuple):
    of_sites: LikelihoodDesign
    family: SizeChangeFamily


class AveragedSizeChanges(Likelihood):
    """The likelihood of sites, for size changes whose history the study does not fix."""

    name = "averaged_size_changes"
    rank = 12
    stated_method = Likelihood.name
    details_type = SizeChangeAverage
    advice_on_misfit = AVERAGED.advice_on_misfit
    table_names = ("size_changes",)
    sections = ("size_changes.html.jinja",)

    def demand(self, study: Study, pair: str) -> str:
        return super().demand(study, pair) if self.suits(study, pair) else ""

    def suits(self, study: Study, pair: str) -> bool:
        has_family = bool(study.size_change_family.changes)
        return has_family and is_open(study, pair, Comparison.SIZE_CHANGE)

    def obstacle(self, study: Study, pair: str) -> str:
        return super().obstacle(study, pair) or (HAS_OWN_HISTORY if has_own_history(study) else "")

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        if pairs := self.pairs(study):
            yield (
                f"Each change of size ({listed(pairs)}) is averaged over "
                f"{len(study.size_change_family.changes)} histories, and errors in the calls are "
                "allowed for. `history: stated` keeps to one sudden change."
            )

    def history_priors(self, study: Study) -> Collection[str]:
        return study.size_change_family.priors_in_use.keys()

    def tasks(self, study: Study) -> list[Task]:
        tasks, family = [], study.size_change_family
        for pair in self.pairs(study):
            design = SizeChangeDesign(likelihood_design(study, pair), family)
            rows = study.layout.alignments_of(study.layout.pairs.index(pair))
            fits = len(family.changes) * min(rate_classes(rows), FEW_RATES)
            tasks.append(task_of(pair, design, rows, _SECONDS_FOR_A_CHANGE * fits, _REFIT_SHARE))
        return tasks

    def fit_sites(
        self, design: SizeChangeDesign, sites: SiteCounts, constant_sites: bool, *, draws: bool
    ) -> Fitted:
        from dpplib.curves.averaged.size_changes import fit_size_change

        return fit_size_change(design.of_sites, design.family, sites, constant_sites=constant_sites)

    def check(self, design: SizeChangeDesign, pair: PairInput, fit: Fitted) -> PairChecks:
        from dpplib.curves.averaged.checks import size_change_fit
        from dpplib.curves.likelihood.checks.of_sites import check_sites

        assert pair.data is not None
        fitted = size_change_fit(design.of_sites, design.family, pair.data, fit)
        return check_sites(pair.name, pair.loci, design.of_sites, pair.data, fitted)

    def settings(self, study: Study) -> dict[str, Any]:
        hashes = {pair: study.data_hashes[pair].genotypes for pair in self.pairs(study)}
        own = {"averaged_pairs": hashes, "size_changes": asdict(study.size_change_family)}
        return super().settings(study) | own

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        from dpplib.curves.averaged.size_change_write_up import size_changes_table

        table = size_changes_table({pair: fit.details for pair, fit in fits.items()}, study.clock)
        stated = stated_answer["times"].set_index("pair")[["median", "hpd_lower", "hpd_upper"]]
        return {"size_changes": table.join(stated.add_prefix("stated_"), on="pair")}

    def findings(self, tables: Tables) -> Iterable[str]:
        from dpplib.curves.averaged.size_change_write_up import size_change_sentences

        return size_change_sentences(tables["size_changes"])

    def model_text(self, study: Study) -> Iterator[str]:
        family = study.size_change_family
        changes = (
            f"{CHANGES[change].in_words} ({prior:.2g})"
            for change, prior in family.probabilities.items()
        )
        yield (
            f"For each population on its own, we averaged over these histories, "
            f"with their prior probabilities: {listed(changes)}. We allowed for miscalled bases, "
            "paralogs, lost singletons and a lack of heterozygotes, under the following priors."
        )
        yield from priors_in_words(family.priors_in_use)

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield from super().inference_text(study, tables)
        yield (
            "Each history of a population's size was sampled by sequential Monte Carlo, from at "
            f"most {MOST_COPIES_OF_SIZE_CHANGE} gene copies at each site. A population counted "
            f"among the events if a change had a probability over {LIKELY_CHANGE}."
        )


METHOD = AveragedSizeChanges()
