"""Curves from the likelihood of a pair's sites under the stated history: docs/likelihood.md."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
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
from dpplib.curves.likelihood.design import (
    FEWEST_LOCI,
    MOST_COPIES,
    MOST_COPIES_COMPARED,
    MOST_COPIES_WITH_MIGRATION,
    LikelihoodDesign,
)
from dpplib.model.layout import Alignment, Comparison
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.arrays import take
from dpplib.runtime.costs import Cost
from dpplib.sites.pair_data import PairData
from dpplib.study.study import Study
from dpplib.summaries.sites import NO_FILTER, SiteCounts
from dpplib.text.references import Work, cite
from dpplib.text.words import span

# A pair with fewer loci gets a warning, because its 95% intervals hold the true time in under 93%
# of simulations (docs/accuracy.md).
_FEW_LOCI = 20
_MOST_SPECTRA = 20  # The figure of spectra shows at most this many pairs.
# This is the estimated time to check one pair, without the refit that follows a failed check.
_SECONDS_TO_CHECK = 1.0
_WORKS = {
    "oaks2019": Work(
        "Oaks, J.R.",
        2019,
        "Full {Bayesian} comparative phylogeography from genomic data",
        "Systematic Biology",
        68,
        "371--395",
        "10.1093/sysbio/syy063",
    ),
    "bryant2012": Work(
        "Bryant, D. and Bouckaert, R. and Felsenstein, J. and Rosenberg, N.A. and RoyChoudhury, A.",
        2012,
        "Inferring species trees directly from biallelic genetic markers: bypassing gene trees in "
        "a full coalescent analysis",
        "Molecular Biology and Evolution",
        29,
        "1917--1932",
        "10.1093/molbev/mss086",
    ),
    "godambe1960": Work(
        "Godambe, V.P.",
        1960,
        "An optimum property of regular maximum likelihood estimation",
        "Annals of Mathematical Statistics",
        31,
        "1208--1211",
        "10.1214/aoms/1177705693",
    ),
}


class Likelihood(CurveMethod):
    name = "likelihood"
    noun = "likelihood curves"
    rank = 20
    is_for_many_loci = True
    works: ClassVar = _WORKS

    def demand(self, study: Study, pair: str) -> str:
        settings = study.settings
        return need_of_data(study, pair) or first_that_applies(
            {
                "`history: averaged` needs": settings.history == "averaged",
                "the study asks for": (
                    settings.curves == "likelihood" and settings.method != "rejection"
                ),
            }
        )

    def suits(self, study: Study, pair: str) -> bool:
        settings = study.settings
        if settings.method == "rejection" or settings.curves != "auto":
            return False
        data = study.pair_data.get(pair)
        is_implied = settings.linkage == "none" or settings.states is not None
        is_implied |= bool(data and data.has_snps_and_sequences)
        return is_implied or len(study.layout.rows_of(pair)) >= MANY_LOCI

    def obstacle(self, study: Study, pair: str) -> str:
        settings, number = study.settings, study.layout.pairs.index(pair)
        rows = study.layout.alignments_of(number)
        demographies = [model.demography_of(number) for model in study.models.values()]
        needs_sites = study.observed is not None  # simulated data sets bring their own
        may_subsample = self.stated_method or self.demand(study, pair)
        return first_that_applies(
            {
                "the method is rejection": settings.method == "rejection",
                f"curves is set to {settings.curves}": settings.curves
                not in ("auto", "likelihood"),
                "a number of draws is given": settings.curves == "auto" and settings.pair_draws,
                "bottlenecks need simulation": any(one.bottleneck for one in demographies),
                "constraints need simulation": any(row.constraint for row in rows),
                "most of its sites are in rows with an uncertain `rate` of their own": (
                    2 * sum(row.length for row in rows if row.rate_prior)
                    > sum(row.length for row in rows)
                ),
                "the sequences were not read": needs_sites and pair not in study.pair_data,
                f"a population has over {MOST_COPIES} gene copies": (
                    not may_subsample and _with_large_samples(study, [pair])
                ),
            }
        )

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterator[str]:
        if self.pairs(study) and study.settings.curves == "auto":
            yield (
                f"The curves of {study.named(self.pairs(study))} come from the exact likelihood of "
                f"their sites, as they do by default from {MANY_LOCI} loci on, and for data that "
                "simulations can't match. `curves` sets that."
            )
        if uncertain := [pair for pair in self.pairs(study) if study.layout.has_own_rates(pair)]:
            yield (
                f"The curves of {study.named(uncertain)} leave out the rows with an uncertain "
                "`rate` of their own. The likelihood of sites needs a known rate, and without one "
                "a gene says little of the time beside many loci."
            )
        if self.stated_method is None and (large := _with_large_samples(study, self.pairs(study))):
            yield f"The samples of {study.named(large)} are cut to {MOST_COPIES} gene copies."
        for obstacle, pairs in passed_over.items():
            yield (
                f"The curves of {study.named(pairs)} are simulated, as {obstacle}. "
                "With many loci, the exact likelihood is much faster."
            )

    def warnings(self, study: Study) -> Iterator[str]:
        if study.settings.linkage == "none":
            return
        adjusted = [pair for pair in self.pairs(study) if pair not in study.assumed_linkage]
        loci = {pair: len(study.layout.rows_of(pair)) for pair in adjusted}
        if unadjusted := [pair for pair in loci if loci[pair] < FEWEST_LOCI]:
            yield (
                f"With under {FEWEST_LOCI} loci, the sites of {study.named(unadjusted)} must be "
                "taken as unlinked. If they are linked, the intervals are too narrow: give the "
                "data with their loci, or for a few genes leave `curves` at `auto`."
            )
        if rough := [pair for pair in loci if FEWEST_LOCI <= loci[pair] < _FEW_LOCI]:
            yield (
                f"With under {_FEW_LOCI} loci, the allowance for linkage is rough for "
                f"{study.named(rough)}. Check the intervals with `dpplib validate`."
            )

    def tasks(self, study: Study) -> list[Task]:
        tasks = []
        for pair in self.pairs(study):
            design = likelihood_design(study, pair)
            rows = study.layout.alignments_of(study.layout.pairs.index(pair))
            if design.demography.migrates:
                seconds = 0.2 + 2e-3 * most_copies(rows, MOST_COPIES_WITH_MIGRATION) ** 2
            else:
                seconds = 0.07 + 3e-6 * most_copies(rows, design.most_copies) ** 3 / 4
            tasks.append(task_of(pair, design, rows, seconds * rate_classes(rows)))
        return tasks

    def data_to_keep(self, data: PairData) -> PairData:
        if data.has_own_rate is not None and not data.has_own_rate.all():
            kept = np.flatnonzero(~data.has_own_rate[data.sites.locus])
            data = data._replace(sites=take(data.sites, kept))
        return data._replace(sequences=None)

    def fit(
        self, design: Any, pairs: Sequence[PairInput], trained: Sequence[Any], threads: int
    ) -> list[Fitted]:
        (pair,) = pairs
        assert pair.data is not None
        return [self.fit_sites(design, pair.data.sites, pair.data.constant_sites, draws=True)]

    def fit_sites(
        self, design: Any, sites: SiteCounts, constant_sites: bool, *, draws: bool
    ) -> Fitted:
        """Fit one pair's sites. If `draws` is false, the curve may lack posterior draws."""
        from dpplib.curves.likelihood.curve import likelihood_curve

        curve = likelihood_curve(design, sites, constant_sites=constant_sites, draws=draws)
        return Fitted(curve, None)

    def fit_simulated(
        self, design: Any, pairs: Sequence[PairInput], trained: Sequence[Any], simulated: Simulated
    ) -> Iterator[list[Curve]]:
        """Simulate the pair's sites, with the missing calls of its real data."""
        from dpplib.simulate.sites import calls_of, complete_calls, simulate_sites, simulate_snps

        (pair,) = pairs
        constant_sites = pair.data is None or pair.data.constant_sites
        simulate = simulate_sites if constant_sites else simulate_snps
        for simulator in simulated.simulators:
            layout = simulator.model.layout
            pair_index = layout.pairs.index(pair.name)
            rows = layout.alignments_of(pair_index)
            calls = calls_of(pair.data.sites) if pair.data else complete_calls(rows)
            for number in simulated.numbers:
                sites = simulate(simulator, number, pair_index, calls)
                yield [self.fit_sites(design, sites, constant_sites, draws=False).curve]

    def check(self, design: Any, pair: PairInput, fit: Fitted) -> PairChecks:
        from dpplib.curves.likelihood.checks.of_sites import check_sites, stated_fit

        assert pair.data is not None
        fitted = stated_fit(design, pair.data, fit.curve)
        return check_sites(pair.name, pair.loci, design, pair.data, fitted)

    def settings(self, study: Study) -> dict[str, Any]:
        states = {pair: likelihood_design(study, pair).states for pair in self.pairs(study)}
        return {"likelihood_states": states, "linkage": study.settings.linkage}

    def figures(self, study: Study, look: FigureLook) -> Mapping[str, FigureSpec]:
        return {"spectrum": spectrum_figure(self.pairs(study)[:_MOST_SPECTRA])}

    def model_text(self, study: Study) -> Iterable[str]:
        return ()  # The model of mutation is symmetric, as the paragraph on inference says.

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        # Every method that builds on this one says the same, and so the methods say it once.
        kinds = {Likelihood.name, *(kind.name for kind in Likelihood.__subclasses__())}
        pairs = [pair for pair, name in study.curve_methods.items() if name in kinds]
        states = [likelihood_design(study, pair).states for pair in pairs]
        yield (
            f"For {study.whose(pairs)}, the likelihood of the time was the product of the exact "
            "probabilities of the allele counts at each site "
            f"{cite(_WORKS['bryant2012'], _WORKS['oaks2019'])}, integrated over the priors of the "
            "other parameters. Mutation was symmetric among an effective number of "
            f"{span(states, '{:.2g}')} alleles."
        )
        if study.model.has_locus_rates:
            yield "In that likelihood, the random rates of loci were taken at their mean."
        yield from _linkage_text(study, pairs)


def _with_large_samples(study: Study, pairs: Sequence[str]) -> list[str]:
    large = {row.pair for row in study.layout.alignments if max(row.n1, row.n2) > MOST_COPIES}
    return [pair for pair in pairs if pair in large]


def need_of_data(study: Study, pair: str) -> str:
    """Say why the pair's data need the likelihood of sites, or return "" if they don't."""
    data = study.pair_data.get(pair)
    comparison = study.layout.comparisons[study.layout.pairs.index(pair)]
    return first_that_applies(
        {
            "a size change needs": comparison == Comparison.SIZE_CHANGE,
            "SNPs without `callable_sites` need": data and not data.constant_sites,
            "counts of patterns need": data and data.only_counts,
            "SNPs that were filtered on the rarer allele (`min_allele_count`) need": (
                pair in study.allele_filters
            ),
        }
    )


def _linkage_text(study: Study, pairs: Sequence[str]) -> Iterator[str]:
    if study.settings.linkage == "none":
        yield "Sites were taken as unlinked."
        return
    assumed = {pair: study.assumed_linkage[pair] for pair in pairs if pair in study.assumed_linkage}
    if len(assumed) < len(pairs):
        yield (
            "This composite likelihood was tempered for the linkage of sites within loci "
            f"{cite(_WORKS['godambe1960'])}."
        )
    if assumed:
        yield (
            f"For {study.whose(list(assumed))}, the data were a spectrum without loci, so the log "
            f"likelihood was divided by {span(list(assumed.values()), '{:.2g}')} for linkage."
        )


def likelihood_design(study: Study, pair: str) -> LikelihoodDesign:
    """Make one pair's design, under the study's main prior."""
    settings, number = study.settings, study.layout.pairs.index(pair)
    assumed = study.assumed_linkage if settings.linkage == "loci" else {}
    # A small sample keeps the design of `history: stated`, so that either run can reuse its curve.
    is_large = any(
        max(row.n1, row.n2) > MOST_COPIES_COMPARED for row in study.layout.alignments_of(number)
    )
    is_subsampled = is_large and pair in study.pairs_beside_an_average
    return replace(
        LikelihoodDesign.of(study.model, number, settings.states, settings.linkage),
        seed=settings.seed,
        allele_filter=study.allele_filters.get(pair, NO_FILTER),
        assumed_linkage=assumed.get(pair, 1.0),
        most_copies=MOST_COPIES_COMPARED if is_subsampled else MOST_COPIES,
    )


def most_copies(rows: Sequence[Alignment], of_a_population: int) -> int:
    """The most gene copies at any locus, with each population subsampled to `of_a_population`."""
    return max(min(row.n1, of_a_population) + min(row.n2, of_a_population) for row in rows)


def rate_classes(rows: Sequence[Alignment]) -> int:
    """Count the combinations of ploidy and rate among the loci. Each needs its own spectrum."""
    return len({(row.ploidy, row.rate) for row in rows})


def task_of(
    pair: str, design: Any, rows: Sequence[Alignment], seconds: float, refit_share: float = 1
) -> Task:
    """Make the task of a pair whose expected spectra take `seconds` to compute.

    A check that fails fits the pair again, which takes `refit_share` of the first fit's time.
    """
    cost = Cost(seconds + 3e-5 * len(rows), 300)
    of_check = Cost(refit_share * cost.seconds + _SECONDS_TO_CHECK, cost.megabytes)
    return Task((pair,), design, cost, of_check, cost_of_data_set=cost)


def spectrum_figure(pairs: list[str]) -> FigureSpec:
    return FigureSpec(
        "spectrum",
        "spectrum",
        "copies_1",
        "copies_2",
        value="value",
        where=[{"pair": pairs}],
        row_title="{pair}",
        column_title="{panel}",
        x_label="Copies of the rarer allele in each population",
        share_x="none",
        share_y="none",
        panel_inches=(2.1, 1.5),
    )


METHOD = Likelihood()
