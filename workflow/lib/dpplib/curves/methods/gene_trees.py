"""Curves from Markov chains over the gene trees of a few loci: docs/gene-trees.md."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.gene_trees.design import MOST_COPIES, GeneTreeDesign, sharing_groups
from dpplib.curves.gene_trees.findings import BOTTLENECK_PARAMETERS, ChainFindings
from dpplib.curves.interface import (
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
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.costs import Cost
from dpplib.sites.pair_data import MOST_CALLS, MOST_LOCI
from dpplib.study.study import Study
from dpplib.summaries.sequences import Sequences
from dpplib.text.references import Work, cite

_SECONDS_PER_COPY = 0.035  # for the chains of a single locus
_MOST_DRAWN = 60  # trees, in the figure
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
}


class ChainsAndChecks(NamedTuple):
    chains: GeneTreeDesign
    simulations: dict[str, CurveDesign]  # by pair: how the checks simulate it on its own


class GeneTrees(CurveMethod):
    name = "gene_trees"
    noun = "gene trees"
    rank = 30
    fit_rule = "sample_gene_trees"
    threads = 2  # one for each chain
    details_type = ChainFindings
    table_names = ("gene_trees", "chains")
    works: ClassVar = _WORKS
    section = "gene_trees.html.jinja"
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
        is_observed, is_by_default = study.observed is not None, study.settings.curves == "auto"
        return first_that_applies(
            {
                "the priors allow gene flow": any(one.migration != NONE for one in demographies),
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
                    is_observed and not (data and data.sequences)
                ),
                "validation uses learned curves unless `curves` is set to `gene_trees`": (
                    is_by_default and not is_observed
                ),
                "the engine is msprime": is_by_default and study.settings.engine == "msprime",
            }
        )

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        if self.pairs(study) and study.settings.curves == "auto":
            yield (
                f"The curves of {study.named(self.pairs(study))} come from their gene trees, which "
                f"is exact, and the default for sequences of under {MANY_LOCI} loci. "
                "`curves: simulated` learns them from simulations, as before version 0.3."
            )
        for obstacle, pairs in passed_over.items():
            yield (
                f"The curves of {study.named(pairs)} are learned from simulations, and not exact, "
                f"as {obstacle}."
            )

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
        return [GeneTreeDesign.of(study.model, group, study.settings.seed) for group in groups]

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
        """Check the pair by its statistics. Where a fault is mended, the chains run again."""
        from dpplib.curves.gene_trees.curve import gene_tree_curves
        from dpplib.curves.learned.checks import StatisticsFit, check_statistics
        from dpplib.curves.learned.regression_abc import SimulatedPair

        def time_under(changed: SimulatedPair, kept: np.ndarray) -> float:
            model = replace(changed.design.pair.model, time=changed.time)
            again = GeneTreeDesign(model, model.demography.locus_rates, design.chains.seed)
            (curve,) = gene_tree_curves(again, list(compress(_sequences_of(pair), kept)))
            assert curve.alone is not None
            return float(np.median(curve.alone.times))

        draws, found = fit.curve.alone, fit.details
        assert draws is not None
        further = dict(zip(BOTTLENECK_PARAMETERS, found.bottlenecks.T, strict=True))
        further["locus_rates"] = found.locus_rates
        fitted = StatisticsFit(draws, np.arange(len(draws.times)), further, time_under)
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

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield (
            f"For {study.whose(self.pairs(study))}, the likelihood of the time came from the "
            "sequences, by two Markov chains over the gene trees and population sizes "
            f"{cite(*_WORKS.values())}."
        )


def _sequences_of(pair: PairInput) -> list[Sequences]:
    assert pair.data is not None and pair.data.sequences is not None
    return pair.data.sequences


def _cost(design: GeneTreeDesign) -> Cost:
    """How long the chains run is not known beforehand: young splits take ten times the mean."""
    rows = design.model.layout.alignments
    copies = sum(row.n1 + row.n2 for row in rows)
    columns = sum((row.n1 + row.n2) * min(row.length, 100 + row.length / 10) for row in rows)
    slower = len(rows) ** 0.25 * (1 + max(row.n1 + row.n2 for row in rows) / 150)
    return Cost(copies * slower * _SECONDS_PER_COPY, 100 + 2 * len(rows) + 4e-4 * columns)


METHOD = GeneTrees()
