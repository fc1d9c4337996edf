"""Curves from Markov chains over the gene trees of a few loci: docs/gene-trees.md."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dpplib.curves.averaging import is_by_default, reason_to_keep
from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.gene_trees.design import (
    MOST_COPIES,
    GeneTreeDesign,
    most_copies_kept,
    sharing_groups,
)
from dpplib.curves.gene_trees.findings import ChainFindings
from dpplib.curves.interface import (
    HKY_SENTENCE,
    MANY_LOCI,
    CurveMethod,
    FigureLook,
    PairInput,
    Simulated,
    Tables,
    Task,
    first_that_applies,
)
from dpplib.curves.learned.design import CurveDesign
from dpplib.model.demography import NONE
from dpplib.model.substitution import GREATEST_SHAPE, KAPPA, LEAST_SHAPE, RATE_CLASSES
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.costs import Cost
from dpplib.sites.pair_data import MOST_CALLS, MOST_LOCI
from dpplib.study.study import Study
from dpplib.summaries.sequences import Sequences
from dpplib.text.references import Work, cite

# This is the estimated run time for each gene copy, for the chains of a single locus.
_SECONDS_PER_COPY = 0.035
_SLOWER_IF_STRUCTURED = 6  # the factor on that time under the structured coalescent
_MOST_DRAWN = 60  # The figure of gene trees shows at most this many pairs.
_WORKS = {
    "felsenstein1981": Work(
        "Felsenstein, J.",
        1981,
        "Evolutionary trees from {DNA} sequences: a maximum likelihood approach",
        "Journal of Molecular Evolution",
        17,
        "368--376",
    ),
    "rannala2003": Work(
        "Rannala, B. and Yang, Z.",
        2003,
        "Bayes estimation of species divergence times and ancestral population sizes using {DNA} "
        "sequences from multiple loci",
        "Genetics",
        164,
        "1645--1656",
    ),
    "yang1994": Work(
        "Yang, Z.",
        1994,
        "Maximum likelihood phylogenetic estimation from {DNA} sequences with variable rates over "
        "sites: approximate methods",
        "Journal of Molecular Evolution",
        39,
        "306--314",
    ),
    "muller2017": Work(
        "Müller, N.F. and Rasmussen, D.A. and Stadler, T.",
        2017,
        "The structured coalescent and its approximations",
        "Molecular Biology and Evolution",
        34,
        "2970--2981",
        "10.1093/molbev/msx186",
    ),
}


class ChainsAndChecks(NamedTuple):
    chains: GeneTreeDesign
    # For each pair, this is the design by which the checks simulate that pair alone.
    simulations: dict[str, CurveDesign]
    # For each pair, this is the design of the method to use if the chains don't mix.
    fallbacks: Mapping[str, Any] = {}


class GeneTrees(CurveMethod):
    name = "gene_trees"
    noun = "gene trees"
    rank = 30
    has_site_rates = True
    fit_rule = "sample_gene_trees"
    threads = 2  # one for each chain
    details_type = ChainFindings
    table_names: ClassVar[tuple[str, ...]] = ("gene_trees", "chains")
    time_columns: ClassVar[Mapping[str, Sequence[str]]] = {"gene_trees": ("time", "split")}
    works: ClassVar = _WORKS
    sections: ClassVar[tuple[str, ...]] = ("gene_trees.html.jinja",)
    shows_samples = True

    def demand(self, study: Study, pair: str) -> str:
        is_asked = study.settings.method != "rejection" and study.settings.curves == "gene_trees"
        return "the study asks for" if is_asked else ""

    def suits(self, study: Study, pair: str) -> bool:
        is_ours = study.settings.method != "rejection" and study.settings.curves == "auto"
        return is_ours and len(study.layout.rows_of(pair)) < MANY_LOCI

    def obstacle(self, study: Study, pair: str) -> str:
        number, models = study.layout.pairs.index(pair), study.models.values()
        rows, data = study.layout.alignments_of(number), study.pair_data.get(pair)
        demographies = [model.demography_of(number) for model in models]
        is_observed, is_auto = study.observed is not None, study.settings.curves == "auto"
        keeps_old_curves = study.settings.history == "stated" or study.is_other_programs
        return first_that_applies(
            {
                "the priors allow gene flow, and `curves` is not set to `gene_trees`": (
                    is_auto
                    and keeps_old_curves
                    and any(one.migration != NONE for one in demographies)
                ),
                "the history is not the paper's": not all(
                    one.has_papers_history for one in demographies
                ),
                "the loci recombine": any(
                    model.mean_recombination(row) for model in models for row in rows
                ),
                "constraints need simulation": any(row.constraint for row in rows),
                "a number of draws is given": study.settings.pair_draws,
                "the study gives `observed` statistics": is_observed and study.has_statistics_table,
                f"there are over {MOST_LOCI} loci": len(rows) > MOST_LOCI,
                f"a locus has over {MOST_COPIES:,} gene copies": any(
                    row.n1 + row.n2 > MOST_COPIES for row in rows
                ),
                f"the files hold only SNPs or two states, or over {MOST_CALLS:,} calls": (
                    not data.sequences if data and study.chooses_as_run else is_observed
                ),
                "validation uses learned curves unless `curves` is set to `gene_trees`": (
                    is_auto and not study.chooses_as_run
                ),
                "the engine is msprime": is_auto and study.settings.engine == "msprime",
            }
        )

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        if self.pairs(study) and study.settings.curves == "auto":
            yield (
                f"The curves of {study.named(self.pairs(study))} come from their gene trees, under "
                f"the stated history. Gene trees are the default for under {MANY_LOCI} loci. "
                "`curves: simulated` learns them from simulations."
            )
        if self.pairs(study) and is_by_default(study) and (reason := reason_to_keep(study)):
            yield (
                f"The gene trees are not averaged over histories, as {reason}. One migrant or "
                "wrong label can then make a split look far too young. See `history: averaged`."
            )
        yield from self.notes_on_subsampling(study)
        for obstacle, pairs in passed_over.items():
            yield (
                f"The curves of {study.named(pairs)} are learned from simulations, and not exact, "
                f"as {obstacle}."
            )

    def notes_on_subsampling(self, study: Study) -> Iterator[str]:
        for most, pairs in self._subsampled_pairs(study).items():
            yield (
                f"The gene trees of {study.named(pairs)} have at most {most} gene copies of a "
                "population, chosen at random. More would cost much, and say little of the time. "
                "The others are not examined for wrong labels."
            )

    def _subsampled_pairs(self, study: Study) -> dict[int, list[str]]:
        """Find the pairs whose gene copies are subsampled, keyed by the copies kept a side."""
        by_most: dict[int, list[str]] = {}
        for layout in (one.model.layout for one in self._chains(study) if one.is_structured):
            for number, pair in enumerate(layout.pairs):
                rows = layout.alignments_of(number)
                most = most_copies_kept(len(rows))
                if any(max(row.n1, row.n2) > most for row in rows):
                    by_most.setdefault(most, []).append(pair)
        return by_most

    def tasks(self, study: Study) -> list[Task]:
        """Make a task for each pair, or for each group of pairs that share random rates."""
        tasks = []
        for chains in self._chains(study):
            group = chains.model.layout.pairs
            simulations = {
                pair: CurveDesign.of(study, study.layout.pairs.index(pair)) for pair in group
            }
            design, cost = ChainsAndChecks(chains, simulations), _cost(chains)
            of_check = Cost(0.1 * len(group), 150 + 2 * len(group))
            tasks.append(Task(group, design, cost, of_check, cost_of_data_set=cost))
        return tasks

    def _chains(self, study: Study) -> list[GeneTreeDesign]:
        groups = sharing_groups(study.model, map(study.layout.pairs.index, self.pairs(study)))
        seed, family = study.settings.seed, self.family(study)
        return [GeneTreeDesign.of(study.model, group, seed, family) for group in groups]

    def shares_rates(self, study: Study) -> bool:
        return any(chains.shares_rates for chains in self._chains(study))

    def fit(
        self,
        design: ChainsAndChecks,
        pairs: Sequence[PairInput],
        trained: Sequence[Any],
        threads: int,
    ) -> list[Fitted]:
        from dpplib.curves.gene_trees.curve import fit_gene_trees

        sequences = [locus for pair in pairs for locus in _sequences_of(pair)]
        return fit_gene_trees(design.chains, sequences, trees=True, threads=threads)

    def fit_simulated(
        self,
        design: ChainsAndChecks,
        pairs: Sequence[PairInput],
        trained: Sequence[Any],
        simulated: Simulated,
    ) -> Iterator[list[Curve]]:
        from dpplib.curves.gene_trees.curve import gene_tree_curves
        from dpplib.curves.gene_trees.data_sets import simulate_pair

        for simulator in simulated.simulators:
            for number in simulated.numbers:
                sequences = [
                    locus
                    for pair in pairs
                    for locus in simulate_pair(simulator, number, pair.name, pair.data)
                ]
                yield gene_tree_curves(design.chains, sequences)

    def check(self, design: ChainsAndChecks, pair: PairInput, fit: Fitted) -> PairChecks:
        """Check the pair by its summary statistics.

        After a failed check, the chains run again to find the time with the problem corrected.
        """
        from dpplib.curves.gene_trees.curve import gene_tree_curves
        from dpplib.curves.learned.checks import StatisticsFit, check_statistics
        from dpplib.curves.learned.regression_abc import SimulatedPair

        def time_under(changed: SimulatedPair, kept: np.ndarray) -> float:
            model = replace(changed.design.pair.model, time=changed.time)
            again = replace(
                design.chains, model=model, has_locus_rates=model.demography.locus_rates
            )
            (curve,) = gene_tree_curves(again, list(compress(_sequences_of(pair), kept)))
            assert curve.alone is not None
            return float(np.median(curve.alone.times))

        draws, found = fit.curve.alone, fit.details
        assert draws is not None
        further = found.further | {"locus_rates": found.locus_rates}
        numbers = np.arange(len(draws.times))
        fitted = StatisticsFit(draws, numbers, further, time_under, design.chains.family)
        simulations = design.simulations[pair.name]
        alone = SimulatedPair(simulations, design.chains.model.time, pair.statistics)
        return check_statistics(pair.name, pair.loci, alone, fitted)

    def settings(self, study: Study) -> dict[str, Any]:
        hashes = {pair: study.data_hashes[pair].sequences for pair in self.pairs(study)}
        return {"gene_tree_pairs": hashes}

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        from dpplib.curves.gene_trees.tables import chains_table, gene_trees_table

        return {"gene_trees": gene_trees_table(study.layout, fits), "chains": chains_table(fits)}

    def figures(self, study: Study, look: FigureLook) -> Mapping[str, FigureSpec]:
        trees = FigureSpec(
            "tree",
            "gene_trees",
            "time",
            "node",
            where=[{"pair": self.pairs(study)[:_MOST_DRAWN]}],
            x_label=f"Time ({look.unit} ago); the dashed line is the split",
            years_on="x" if look.in_years else None,
            panel_inches=(1.6, 2.1),
        )
        return {"gene_trees": trees}

    def model_text(self, study: Study) -> Iterator[str]:
        yield HKY_SENTENCE
        yield from self.site_rates_text(study)

    def site_rates_text(self, study: Study) -> Iterator[str]:
        if any(chains.has_site_rates for chains in self._chains(study)):
            yield (
                f"In gene trees, rates among sites had a gamma distribution in {RATE_CLASSES} "
                f"classes {cite(_WORKS['yang1994'])}. Each locus had its own shape, with a prior "
                f"that was uniform in the logarithm from {LEAST_SHAPE:g} to {GREATEST_SHAPE:g}. "
                f"A kappa that the study did not give had the prior {KAPPA}."
            )

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield (
            f"For {study.whose(self.pairs(study))}, the likelihood of the time came from the "
            "sequences, by two Markov chains over the gene trees and population sizes "
            f"{cite(_WORKS['felsenstein1981'], _WORKS['rannala2003'])}."
        )
        if any(chains.is_structured for chains in self._chains(study)):
            yield (
                "A tree's density was summed over the populations that its lineages were in, "
                f"taking the lineages as independent {cite(_WORKS['muller2017'])}."
            )
        for most, pairs in self._subsampled_pairs(study).items():
            yield f"For {study.whose(pairs)}, we used at most {most} random gene copies a side."


def _sequences_of(pair: PairInput) -> list[Sequences]:
    assert pair.data is not None and pair.data.sequences is not None
    return pair.data.sequences


def _cost(design: GeneTreeDesign) -> Cost:
    """Estimate the mean cost of the chains. Young splits can take ten times as long."""
    rows = design.model.layout.alignments
    copies = sum(row.n1 + row.n2 for row in rows)
    columns = sum((row.n1 + row.n2) * min(row.length, 100 + row.length / 10) for row in rows)
    slower = len(rows) ** 0.25 * (1 + max(row.n1 + row.n2 for row in rows) / 150)
    seconds, megabytes = copies * slower * _SECONDS_PER_COPY, 100 + 2 * len(rows) + 4e-4 * columns
    if not design.is_structured:
        return Cost(seconds, megabytes * (RATE_CLASSES if design.has_site_rates else 1))
    return Cost(min(_SLOWER_IF_STRUCTURED * seconds, design.most_seconds), 2 * megabytes)


METHOD = GeneTrees()
