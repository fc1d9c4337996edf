"""Whether a folder's results are of the same analysis, so that a command may continue in it.

Every release since 0.1 has stored the hash that `identity` gives. So that hash is made only from
the data and from what the provenance records, and tests check it against each release's stored
results. In this module, `previous` is the provenance of the results in the folder.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from dpplib.curves.choice import pairs_with_open_history, under_stated_history
from dpplib.model.history_family import HistoryFamily
from dpplib.posterior.analysis import Analysis
from dpplib.runtime.fingerprint import as_data, digest

Record = Mapping[str, Any]  # the provenance of earlier results

_SIZES = ("draws", "pair_draws", "replicates")
# These settings change how precisely the posterior is found, but not which posterior it is.
_EFFORT = (*_SIZES, "gene_tree_pairs")
# The last two are recorded by the posterior, and are not settings that a user chooses.
_NOT_CHOSEN = {*_EFFORT, "r_hat", "rates_shared"}
# Before release 0.4, larger samples of gene copies got learned curves.
_MOST_COPIES_BEFORE_0_4 = 200
_SAME_STATES = 0.1  # Estimated numbers of states that are closer than this count as equal.


def recorded_settings(analysis: Analysis) -> dict[str, Any]:
    settings = dict(analysis.settings)
    if analysis.truths and analysis.truth:
        settings["replicates"] = analysis.truths.replicates
        settings["truth"] = analysis.truth.priors_to_dict()
    return settings


def identity(analysis: Analysis) -> str:
    """A hash that is the same for analyses that differ only in effort."""
    study, models = analysis.study, analysis.study.models.items()
    observed = None if analysis.truths else study.observed
    settings = {key: one for key, one in recorded_settings(analysis).items() if key not in _EFFORT}
    if "likelihood_states" not in settings:
        whole = [(name, model.to_dict()) for name, model in models]
        statistics = None if observed is None else observed.tolist()
        return digest(analysis.command_name, whole, statistics, settings)
    # The pairs in `likelihood_states` have many loci, so hashes stand for their layout and data.
    by_sites = [pair for pair in study.layout.pairs if pair in settings["likelihood_states"]]
    sites = {pair: study.data_hashes[pair].sites for pair in by_sites}
    priors = [(name, model.priors_to_dict()) for name, model in models]
    data = as_data([study.layout, observed, sites])
    return digest(analysis.command_name, priors, data, settings)


def continues(analysis: Analysis, previous: Record) -> bool:
    """Whether the previous results are of this analysis, with no more draws or replicates."""
    ours, theirs = recorded_settings(analysis), previous.get("settings", {})
    if any(ours[size] < theirs.get(size, 0) for size in _SIZES if size in ours):
        return False
    with_trees = [settings.get("gene_tree_pairs", {}).keys() for settings in (ours, theirs)]
    if analysis.study.settings.curves != "auto" and with_trees[0] != with_trees[1]:
        return False
    return (
        previous.get("identity") == identity(analysis)
        or _is_same_command(analysis, previous)
        or _is_same_command_before_0_3(analysis, previous)
        or _was_not_yet_averaged(analysis, previous)
        or _had_no_averaged_gene_trees(analysis, previous)
        or _had_simple_histories(analysis, previous)
        or _had_stated_size_changes(analysis, previous)
        or _had_simulated_large_samples(analysis, previous)
    )


def changed_defaults(analysis: Analysis, previous: Record) -> Iterator[str]:
    """Say which defaults have changed the command's answer since the previous results."""
    if _had_no_averaged_gene_trees(analysis, previous):
        option = _option_for_earlier_curves(analysis, previous)
        yield (
            "The default has changed since these results were written: pairs with a few loci now "
            f"get gene trees that are averaged over histories. {option} gives the earlier answer."
        )
    elif _was_not_yet_averaged(analysis, previous):
        yield (
            "The default has changed since these results were written: curves are now averaged "
            "over histories. The new results show the plain history beside that, and --history "
            "stated gives the earlier answer."
        )
    if _had_stated_size_changes(analysis, previous):
        yield (
            "The default has changed since these results were written: a study with a size change "
            "is now averaged over histories. The changelog has the keys for the earlier answer."
        )
    if _had_simulated_large_samples(analysis, previous):
        yield (
            "The default has changed since these results were written: large samples of many loci "
            "now get averaged curves. --curves simulated gives the earlier ones."
        )
    if _had_simple_histories(analysis, previous):
        yield (
            "The default has changed since these results were written: pairs with many loci are "
            "now averaged over more flexible histories. The changelog says how to name the earlier "
            "ones."
        )
    theirs = previous.get("settings", {})
    were_learned = "pair_draws" in theirs and "gene_tree_pairs" not in theirs
    is_by_default = analysis.study.settings.curves == "auto"
    if were_learned and is_by_default and "gene_tree_pairs" in analysis.settings:
        yield (
            "The results in this folder are from learned curves. By default, pairs with a few loci "
            "now get exact curves from their gene trees; --curves simulated gives the earlier "
            "answer."
        )


def _option_for_earlier_curves(analysis: Analysis, previous: Record) -> str:
    """Name what gives pairs with a few loci their earlier curves, and changes no other pair's."""
    if analysis.study.settings.history == "averaged":
        return "--curves likelihood"
    if "histories" in previous.get("settings", {}):  # Pairs with many loci were averaged.
        return "`histories: {gene_trees: stated}`"
    return "--history stated"


def _is_before_0_3(previous: Record) -> bool:
    return "history" not in previous


def _is_before_0_4(previous: Record) -> bool:
    """Whether the provenance lacks the checksums of the results, which release 0.4 added."""
    return "sha256" not in previous


def _had_no_averaged_gene_trees(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are this command's, from before gene trees could be averaged."""
    study = analysis.study
    if not (_is_before_0_4(previous) and "gene_tree_histories" in analysis.settings):
        return False
    earlier = "averaged" if study.settings.history == "averaged" else "gene_trees"
    methods = {
        pair: earlier if name == "averaged_gene_trees" else name
        for pair, name in study.curve_methods.items()
    }
    return continues(replace(analysis, study=replace(study, curve_methods=methods)), previous)


def _had_simple_histories(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are this command's, under an earlier default family of histories."""
    study, theirs = analysis.study, previous.get("settings", {}).get("histories")
    if not (_is_before_0_4(previous) and theirs and "histories" in analysis.settings):
        return False
    family = HistoryFamily.from_dict(theirs)
    if family == study.family or not _has_same_files_and_priors(analysis, previous):
        return False
    return continues(replace(analysis, study=replace(study, family=family)), previous)


def _had_stated_size_changes(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are this command's, from before size changes could be averaged."""
    study = analysis.study
    if not (_is_before_0_4(previous) and "size_changes" in analysis.settings):
        return False
    methods = dict(under_stated_history(study).curve_methods)
    # Only with this setting were the splits in a study with size changes averaged.
    if study.settings.history == "averaged":
        methods |= {pair: study.curve_methods[pair] for pair in study.layout.pairs_that_split}
    return continues(replace(analysis, study=replace(study, curve_methods=methods)), previous)


def _had_simulated_large_samples(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are this command's, from when large samples got learned curves."""
    study, rows = analysis.study, analysis.study.layout.alignments
    large = {row.pair for row in rows if max(row.n1, row.n2) > _MOST_COPIES_BEFORE_0_4}
    earlier = {pair: "learned" for pair in large if study.curve_methods.get(pair) == "averaged"}
    if not (_is_before_0_4(previous) and earlier):
        return False
    methods = {**study.curve_methods, **earlier}
    return continues(replace(analysis, study=replace(study, curve_methods=methods)), previous)


def _was_not_yet_averaged(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are this command's, from before curves were averaged by default."""
    study = analysis.study
    is_by_default = study.settings.history == "auto" and pairs_with_open_history(study)
    if not (_is_before_0_3(previous) and is_by_default):
        return False
    return continues(replace(analysis, study=under_stated_history(study)), previous)


def _is_same_command(analysis: Analysis, previous: Record) -> bool:
    """Whether the previous results are from the same command on the same files.

    The identity can differ even so, as another kind of processor rounds some statistics
    differently.
    """
    ours, theirs = _as_stored(recorded_settings(analysis)), previous.get("settings", {})
    return (
        previous.get("reading") == analysis.study.reading
        and _has_same_files_and_priors(analysis, previous)
        and all(ours.get(key) == theirs.get(key) for key in {*ours, *theirs} - _NOT_CHOSEN)
    )


def _has_same_files_and_priors(analysis: Analysis, previous: Record) -> bool:
    study = analysis.study
    priors = {name: model.priors_to_dict() for name, model in study.models.items()}
    return (
        previous.get("command") == analysis.command_name
        and previous.get("priors") == _as_stored(priors)
        and sorted(previous["inputs"].values()) == sorted(study.checksums.values())
    )


def _is_same_command_before_0_3(analysis: Analysis, previous: Record) -> bool:
    """Whether the results are from the same command and files, under a release before 0.3.

    Those releases read the files differently, so settings that follow from the data are ignored.
    """
    if not _is_before_0_3(previous):
        return False
    study = analysis.study
    ignored = [*_EFFORT, "likelihood_states", "linkage", "allele_filters", "assumed_linkage"]
    if any(model.recombines for model in study.models.values()):
        ignored.append("engine")  # In release 0.1, recombination needed the msprime engine.
    settings = {key: one for key, one in recorded_settings(analysis).items() if key not in ignored}
    return (
        ("reading" not in previous or _has_same_options(analysis, previous))
        and _has_same_files_and_priors(analysis, previous)
        and all(previous["settings"].get(key) == one for key, one in _as_stored(settings).items())
    )


def _as_stored(values: Record) -> Record:
    return json.loads(json.dumps(values))


def _has_same_options(analysis: Analysis, previous: Record) -> bool:
    """Compare the options that release 0.2 recorded. Numbers of states follow from the data."""
    study = analysis.study
    theirs = previous["settings"].get("likelihood_states", {})
    ours = analysis.settings.get("likelihood_states", {})
    return (
        previous["reading"] == study.reading
        and theirs.keys() | study.allele_filters.keys() == ours.keys()
        and all(abs(theirs[pair] - ours[pair]) < _SAME_STATES for pair in theirs)
        and previous["settings"].get("linkage", "loci") == study.settings.linkage
    )
