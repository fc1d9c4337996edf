"""Curves from gene trees, averaged over a family of histories: docs/gene-trees.md."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories
from dpplib.curves.averaging import (
    HAS_OWN_HISTORY,
    HISTORY_TABLES,
    HISTORY_TIMES,
    Averaging,
    has_own_history,
    is_open,
)
from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Fitted, Remark
from dpplib.curves.gene_trees.findings import ChainFindings
from dpplib.curves.interface import HKY_SENTENCE, MANY_LOCI, PairInput, Tables, Task
from dpplib.curves.methods.averaged import METHOD as AVERAGED
from dpplib.curves.methods.averaged import AveragedDesign
from dpplib.curves.methods.gene_trees import ChainsAndChecks, GeneTrees
from dpplib.curves.methods.learned import METHOD as LEARNED
from dpplib.curves.methods.likelihood import METHOD as LIKELIHOOD
from dpplib.curves.methods.likelihood import likelihood_design, need_of_data
from dpplib.model.history_family import HistoryFamily
from dpplib.study.study import Study
from dpplib.summaries.sites import linkage_of

_FELL_BACK = (
    "The chains over the gene trees of {pairs} did not mix. So their curves come from the "
    "likelihood of sites, averaged over histories. That allows for no wrong label, leaves out a "
    "gene with an uncertain `rate` of its own, and with under 20 loci can be too narrow."
)


class AveragedGeneTrees(Averaging, GeneTrees):
    """Gene trees, for splits whose history the study does not fix."""

    name = "averaged_gene_trees"
    rank = 5
    stated_method = GeneTrees.name
    table_names = (*HISTORY_TABLES, *GeneTrees.table_names)
    time_columns: ClassVar = {**HISTORY_TIMES, **GeneTrees.time_columns}
    sections: ClassVar = (*AVERAGED.sections, *GeneTrees.sections)
    flags_samples = True
    advice_on_misfit = (
        "Structure, selection or a sequence from another lineage can do that, and bias the times. "
        "Look at the pair's gene tree for a branch that is far longer than the rest."
    )

    def family(self, study: Study) -> HistoryFamily:
        return study.gene_tree_family

    def demand(self, study: Study, pair: str) -> str:
        is_ours = _is_to_be_averaged(study, pair) and not need_of_data(study, pair)
        return super().demand(study, pair) if is_ours else ""

    def suits(self, study: Study, pair: str) -> bool:
        is_for_sites = need_of_data(study, pair) or LIKELIHOOD.suits(study, pair)
        return _is_to_be_averaged(study, pair) and super().suits(study, pair) and not is_for_sites

    def obstacle(self, study: Study, pair: str) -> str:
        if has_own_history(study):
            return HAS_OWN_HISTORY
        if not study.gene_tree_family.gene_flow:
            return "`histories:` allows only genes from a third population, which gene trees lack"
        return super().obstacle(study, pair)

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        if pairs := self.pairs(study):
            yield (
                f"The curves of {study.named(pairs)} come from their gene trees, as they do by "
                f"default for sequences of under {MANY_LOCI} loci. They are averaged over "
                f"{len(self.family(study).members)} histories of size and gene flow, and allow for "
                "wrong labels. `history: stated` keeps to isolation."
            )
        yield from self.notes_on_subsampling(study)
        for obstacle, passed in passed_over.items():
            # GeneTrees already reports the pairs whose priors state a history, and the pairs that
            # get learned curves.
            untold = [pair for pair in passed if study.curve_methods[pair] != LEARNED.name]
            if untold and obstacle != HAS_OWN_HISTORY:
                yield f"Averaged gene trees are not used for {study.named(untold)}, as {obstacle}."

    def tasks(self, study: Study) -> list[Task]:
        def with_fallbacks(task: Task) -> Task:
            fallbacks = {
                pair: AveragedDesign(likelihood_design(study, pair), study.family)
                for pair in task.pairs
            }
            return task._replace(design=task.design._replace(fallbacks=fallbacks))

        return list(map(with_fallbacks, super().tasks(study)))

    def fit(
        self,
        design: ChainsAndChecks,
        pairs: Sequence[PairInput],
        trained: Sequence[Any],
        threads: int,
    ) -> list[Fitted]:
        fits = super().fit(design, pairs, trained, threads)
        return [
            fit
            if fit.details.mixing.has_mixed
            else _by_sites(design.fallbacks[pair.name], pair, fit)
            for pair, fit in zip(pairs, fits, strict=True)
        ]

    def check(self, design: ChainsAndChecks, pair: PairInput, fit: Fitted) -> PairChecks:
        if of_sites := fit.details.of_sites:
            by_sites = Fitted(fit.curve, of_sites)
            fallback = _linked(design.fallbacks[pair.name], pair)
            return AVERAGED.check(fallback, _as_sites(pair), by_sites)
        return super().check(design, pair, fit)

    def histories_of(self, fit: Fitted) -> PairHistories:
        return fit.details.histories

    def average_of_sites(self, fit: Fitted) -> HistoryAverage | None:
        return fit.details.of_sites

    def settings(self, study: Study) -> dict[str, Any]:
        return super().settings(study) | {"gene_tree_histories": asdict(self.family(study))}

    def flagged_samples(self, tables: Tables) -> Any:
        from dpplib.curves.gene_trees.tables import with_migrants

        return with_migrants(tables["samples"], tables["gene_trees"])

    def findings(self, tables: Tables) -> Iterator[str]:
        from dpplib.curves.gene_trees.tables import migrant_sentences

        yield from super().findings(tables)
        yield from migrant_sentences(tables["gene_trees"])

    def model_text(self, study: Study) -> Iterator[str]:
        yield HKY_SENTENCE
        yield (
            f"For {study.whose(self.pairs(study))}, we averaged over "
            f"{len(self.family(study).members)} demographic histories, and allowed each gene copy "
            "to be from the other population than its label said."
        )
        yield from self.site_rates_text(study)

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield from super().inference_text(study, tables)
        if "chains" in tables and len(unmixed := tables["chains"].query("not used")["pair"]):
            yield (
                f"The chains of {study.whose(list(unmixed))} did not mix, so we used the composite "
                "likelihood of their sites instead, also averaged over histories."
            )


def _as_sites(pair: PairInput) -> PairInput:
    assert pair.data is not None
    return pair._replace(data=AVERAGED.data_to_keep(pair.data))


def _linked(design: AveragedDesign, pair: PairInput) -> AveragedDesign:
    """Set the assumed linkage from the SNPs per locus, in case too few loci can estimate it."""
    assert pair.data is not None
    sites = AVERAGED.data_to_keep(pair.data).sites
    snps = sites.by_locus(sites.is_variable, len(design.of_sites.rates))
    assumed = linkage_of(snps_on_a_locus=snps @ snps / max(snps.sum(), 1))
    return design._replace(of_sites=replace(design.of_sites, assumed_linkage=assumed))


def _is_to_be_averaged(study: Study, pair: str) -> bool:
    return study.may_average_gene_trees and is_open(study, pair)


def _by_sites(design: AveragedDesign, pair: PairInput, unmixed: Fitted[ChainFindings]) -> Fitted:
    """Fall back on the likelihood of sites, for a pair whose chains did not mix.

    The pair's gene trees are still plotted, but no sequence in them is marked as a migrant.
    """
    ((curve, of_sites),) = AVERAGED.fit(_linked(design, pair), [_as_sites(pair)], (), threads=1)
    remarks = [Remark(_FELL_BACK, is_warning=True), *(curve.remarks or [])]
    trees = [
        tree._replace(p_migrant=tree.p_migrant * math.nan) for tree in unmixed.details.mean_trees
    ]
    details = unmixed.details._replace(
        mean_trees=trees, histories=of_sites.histories, of_sites=of_sites
    )
    return Fitted(curve._replace(remarks=remarks), details)


METHOD = AveragedGeneTrees()
