"""The files that an analysis passes from rule to rule, and what each job is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.pipeline.analysis import Analysis
from dpplib.pipeline.factorized import (
    LearnedPair,
    gene_tree_designs,
    learned_pairs,
    likelihood_designs,
)
from dpplib.pipeline.rejection import RejectionPrior, rejection_priors
from dpplib.planning import costs
from dpplib.planning.costs import Cost
from dpplib.planning.work import Work

_CHECK_OF_SITES = 1.0  # seconds for a pair


class Job(NamedTuple):
    output: str
    cost: Cost


class PriorPlan(NamedTuple):
    """Rejection under one prior."""

    work: Work
    directory: str
    prior: RejectionPrior
    observed: str

    def scales(self) -> list[str]:
        return [self._shard("scales", draws) for draws in self.prior.scale_shards()]

    def nearest(self, draws: int) -> list[str]:
        """The files of the nearest among the first so many draws."""
        return [self._shard("nearest", shard) for shard in self._screening_shards(draws)]

    def nearest_before(self, shard: range) -> list[str]:
        """The files of the shards whose distance to beat that shard starts from."""
        return self.nearest(self.prior.screened_before(shard.start))

    def accepted(self) -> str:
        return self._shard("accepted", range(self.prior.draws))

    def table(self, part: str) -> list[str]:
        """The files of the stored `draws`, or of their `draw_scales`."""
        return [self._shard(part, shard) for shard in self._table_shards()]

    def screening_jobs(self) -> Iterator[Job]:
        for shard in self.prior.scale_shards():
            yield Job(self._shard("scales", shard), costs.simulating(self.prior.source, len(shard)))
        for shard in self._screening_shards(self.prior.draws):
            yield Job(self._shard("nearest", shard), costs.screening(self.prior, shard))
        yield Job(self.accepted(), costs.accepting(self.prior))

    def table_jobs(self) -> Iterator[Job]:
        for shard in self._table_shards():
            yield Job(self._shard("draws", shard), costs.storing(self.prior, len(shard)))

    def _shard(self, part: str, draws: range) -> str:
        return self.work.shard(f"{self.directory}/{part}", draws)

    def _screening_shards(self, draws: int) -> list[range]:
        shards = replace(self.prior, draws=draws).screening_shards()
        return self.work.keeping_finished(f"{self.directory}/nearest", shards)

    def _table_shards(self) -> list[range]:
        return self.work.keeping_finished(f"{self.directory}/draws", self.prior.table_shards())


class Training(NamedTuple):
    """Designs whose networks are trained together, in one job for each shard."""

    designs: list[CurveDesign]
    shards: list[range]
    files: list[str]

    def cost(self, draws: range) -> Cost:
        return costs.in_turn([costs.training(design, draws) for design in self.designs])


class NetworkFiles(NamedTuple):
    """The files that hold some pairs' networks."""

    files: list[str]
    places: list[list[tuple[int, int]]]  # by pair and shard: which file, and where in it


class LearnedBatch(NamedTuple):
    """Pairs whose learned curves one job reads off their networks."""

    pairs: list[LearnedPair]
    networks: NetworkFiles
    observed: str
    cost: Cost


class LikelihoodBatch(NamedTuple):
    """Pairs whose curves one job computes from their sites."""

    designs: dict[str, LikelihoodDesign]
    cost: Cost

    @property
    def cost_of_checks(self) -> Cost:
        is_averaged = any(design.family for design in self.designs.values())
        refits = self.cost.seconds / (8 if is_averaged else 1)  # under one history only
        return self.cost._replace(seconds=refits + _CHECK_OF_SITES * len(self.designs))


class GeneTreeBatch(NamedTuple):
    """Designs whose chains one job runs, one after another."""

    designs: list[GeneTreeDesign]
    cost: Cost

    @property
    def threads(self) -> int:
        """A job that is too long to share runs its two chains side by side."""
        return 2 if self.cost.seconds > costs.SECONDS_TO_FILL else 1


@dataclass(frozen=True, eq=False)
class AnalysisPlan:
    """No label but the analysis's covers the prior on events, and none a number of shards."""

    work: Work
    analysis: Analysis
    observed: str  # the file of the statistics

    @cached_property
    def priors(self) -> dict[str, PriorPlan]:
        analysis, plans = self.analysis, {}
        for prior in rejection_priors(analysis.study) if analysis.method == "rejection" else ():
            settings, rules = [prior.source, prior.choice, prior.scale_draws], ["simulate_prior"]
            if analysis.truths is None:  # then shards hold only what is near these data
                settings += [analysis.study.observed, prior.accept]
                rules = ["measure_scales", "screen_prior", "reject"]
            name = prior.name if len(analysis.study.models) > 1 else analysis.name
            label = self.work.label(name, settings, rules)
            plans[label] = PriorPlan(self.work, f"priors/{label}", prior, self.observed)
        return plans

    @property
    def main_prior(self) -> PriorPlan:
        return next(iter(self.priors.values()))

    @cached_property
    def learned_pairs(self) -> list[LearnedPair]:
        return learned_pairs(self.analysis.study) if self.analysis.method == "factorized" else []

    @cached_property
    def trainings(self) -> dict[str, Training]:
        by_shards: dict[tuple[range, ...], dict[CurveDesign, Cost]] = {}
        for pair in self.learned_pairs:
            cost = costs.training(pair.design, pair.shards[0])
            by_shards.setdefault(tuple(pair.shards), {})[pair.design] = cost
        trainings = {}
        for shards, alike in by_shards.items():
            for designs in costs.in_batches(alike, alike.values()):
                label = self._label(list(map(_sample_of, designs)), designs, ["learn_curve"])
                files = [self.work.shard(f"networks/{label}", shard) for shard in shards]
                trainings[label] = Training(designs, list(shards), files)
        return trainings

    @cached_property
    def networks(self) -> NetworkFiles:
        return self._networks_of(self.learned_pairs)

    def _networks_of(self, pairs: Sequence[LearnedPair]) -> NetworkFiles:
        trainings = {design: one for one in self.trainings.values() for design in one.designs}
        numbers: dict[str, int] = {}
        places = []
        for pair in pairs:
            training = trainings[pair.design]
            place = training.designs.index(pair.design)
            places.append([(numbers.setdefault(f, len(numbers)), place) for f in training.files])
        return NetworkFiles(list(numbers), places)

    @cached_property
    def learned_batches(self) -> dict[str, LearnedBatch]:
        observed, batches = self.analysis.study.observed, {}
        if self.analysis.truths or observed is None:
            return {}
        for pairs in costs.in_batches(
            self.learned_pairs, map(costs.learned_curve, self.learned_pairs)
        ):
            settings = [pairs, [observed[pair.rows] for pair in pairs]]
            label = self._label([pair.name for pair in pairs], settings, ["predict_curves"])
            cost = costs.in_turn(list(map(costs.learned_curve, pairs)))
            batches[label] = LearnedBatch(pairs, self._networks_of(pairs), self.observed, cost)
        return batches

    @cached_property
    def likelihood_batches(self) -> dict[str, LikelihoodBatch]:
        study, batches = self.analysis.study, {}
        designs = likelihood_designs(study)
        of_curves = {pair: costs.likelihood_curve(study, pair) for pair in designs}
        checked = (Cost(cost.seconds + _CHECK_OF_SITES) for cost in of_curves.values())
        for pairs in costs.in_batches(designs, checked):
            settings = [
                [pair, designs[pair], study.likelihood_pairs[pair], study.averaged_pairs.get(pair)]
                for pair in pairs
            ]
            batches[self._label(pairs, settings, ["compute_curve"])] = LikelihoodBatch(
                {pair: designs[pair] for pair in pairs},
                costs.in_turn([of_curves[pair] for pair in pairs]),
            )
        return batches

    @cached_property
    def gene_tree_batches(self) -> dict[str, GeneTreeBatch]:
        study, batches = self.analysis.study, {}
        every = gene_tree_designs(study)
        for designs in costs.in_batches(every, map(costs.gene_tree_curves, every)):
            pairs = [pair for design in designs for pair in design.model.layout.pairs]
            settings = [designs, [study.gene_tree_pairs[pair] for pair in pairs]]
            cost = costs.in_turn(list(map(costs.gene_tree_curves, designs)))
            label = self._label(pairs, settings, ["sample_gene_trees"])
            batches[label] = GeneTreeBatch(designs, cost)
        return batches

    @cached_property
    def truths_label(self) -> str:
        truths = self.analysis.truths
        return self.work.label(truths.name, truths.models, ["simulate_data_sets"]) if truths else ""

    @cached_property
    def label(self) -> str:
        study, simulated = self.analysis.study, self.analysis.truths is not None
        if self.analysis.method == "rejection":
            rules = ["reject_data_sets" if simulated else "adjust_glm"]
        else:
            rules = ["factorize_data_sets" if simulated else "combine_curves"]
        rules += ["compute_data_set_curves"] * (simulated and self._has_exact_curves)
        sources = [*self.priors, *self.trainings, *self.learned_batches]
        sources += [*self.likelihood_batches, *self.gene_tree_batches]
        data = self.truths_label or study.observed
        settings = [sources, data, study.models, study.settings, study.dispersion_scale]
        return self.work.label(self.analysis.name, settings, rules)

    @property
    def posterior(self) -> str:
        return self.work.file(f"{self._directory}/posterior.npz")

    def learned_curves(self) -> list[str]:
        return [self.work.file(f"curves/learned/{label}.npz") for label in self.learned_batches]

    def likelihood_curves(self) -> list[str]:
        return [
            self.work.file(f"curves/likelihood/{label}.npz") for label in self.likelihood_batches
        ]

    def gene_tree_curves(self) -> list[str]:
        return [
            self.work.file(f"curves/gene_trees/{label}.npz") for label in self.gene_tree_batches
        ]

    def curves(self) -> list[str]:
        return self.learned_curves() + self.likelihood_curves() + self.gene_tree_curves()

    def fits(self) -> list[str]:
        has_few_loci = bool(self.learned_batches or self.gene_tree_batches)
        names = [*self.likelihood_batches, *["statistics"] * has_few_loci]
        return [self.work.file(f"fit/{name}.npz") for name in names]

    def data_sets(self, numbers: range) -> str:
        return self.work.shard(f"data_sets/{self.truths_label}", numbers)

    def data_set_curves(self, numbers: range) -> list[str]:
        file = self.work.shard(f"analyses/{self.label}/likelihoods", numbers)
        return [file] if self._has_exact_curves else []

    def replicates(self) -> list[str]:
        """The files of the estimates for the simulated data sets."""
        return [self.work.shard(self._directory, numbers) for numbers in self._data_set_batches()]

    @property
    def posterior_cost(self) -> Cost:
        study = self.analysis.study
        accepted = sum(costs.accepting(plan.prior).megabytes for plan in self.priors.values())
        return (
            Cost(1, accepted + study.settings.glm_grid * 4e-4)
            if accepted
            else costs.combining(study)
        )

    def jobs(self) -> Iterator[Job]:
        """List the jobs that take most of the time, for the forecast."""
        for prior in self.priors.values():
            yield from prior.table_jobs() if self.analysis.truths else prior.screening_jobs()
        for training in self.trainings.values():
            yield from map(Job, training.files, map(training.cost, training.shards))
        if self.analysis.truths:
            sizes = map(len, self._data_set_batches())
            yield from map(
                Job, self.replicates(), (costs.data_sets(self.analysis, n) for n in sizes)
            )
            return
        for file, learned in zip(self.learned_curves(), self.learned_batches.values(), strict=True):
            yield Job(file, learned.cost)
        for file, chains in zip(
            self.gene_tree_curves(), self.gene_tree_batches.values(), strict=True
        ):
            yield Job(file, chains.cost)
        for label, batch in self.likelihood_batches.items():
            yield Job(self.work.file(f"curves/likelihood/{label}.npz"), batch.cost)
            yield Job(self.work.file(f"fit/{label}.npz"), batch.cost_of_checks)
        yield Job(self.posterior, self.posterior_cost)

    @property
    def _has_exact_curves(self) -> bool:
        return bool(self.analysis.study.likelihood_pairs or self.analysis.study.gene_tree_pairs)

    @property
    def _directory(self) -> str:
        return f"analyses/{self.label}/{self.analysis.method}"

    def _data_set_batches(self) -> list[range]:
        return self.work.keeping_finished(self._directory, costs.data_set_batches(self.analysis))

    def _label(self, names: Sequence[str], settings: object, rules: Sequence[str]) -> str:
        more = f"+{len(names) - 1}_more" if len(names) > 1 else ""
        return self.work.label(names[0] + more, settings, rules)


def _sample_of(design: CurveDesign) -> str:
    first, *others = design.pair.model.layout.alignments
    size = f"{len(others) + 1}_loci" if others else f"{first.length}_sites"
    return f"{first.n1}+{first.n2}_samples_{size}"
