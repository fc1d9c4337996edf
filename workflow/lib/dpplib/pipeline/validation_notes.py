"""Which curves a validation tests, beside those that `run` would use on the same study."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dpplib.curves.choice import choose_curve_methods, methods_of
from dpplib.errors import InputError
from dpplib.study.study import Study
from dpplib.text.words import count, duration, listed

_OPTIONS_TO_TRY: tuple[dict[str, Any], ...] = (
    {"history": "averaged"},
    {"curves": "gene_trees"},
)


def curves_tested(as_read: Study, validated: Study, replicates: int) -> str:
    """Say which curves are tested. `as_read` is the study before its methods were chosen."""
    unchosen = replace(as_read, settings=validated.settings)
    tested = f"This validation tests {_curves_of(validated)}"
    try:
        of_run = choose_curve_methods(replace(unchosen, imitates_run=True))
    except InputError:
        return f"{tested}."
    if of_run.curve_methods == validated.curve_methods:
        return f"{tested}, as `run` would use with these options."
    text = f"{tested}. That is not the analysis of `run`, which would use {_curves_of(of_run)}."
    for options, study in _alternatives(unchosen):
        if study.curve_methods == of_run.curve_methods:
            flags = " ".join(f"--{name} {value}" for name, value in options.items())
            return (
                f"{text} To test that, add {flags}; {count(replicates, 'data set')} would then "
                f"take about {duration(replicates * _seconds_a_data_set(study))} on one core."
            )
    return (
        f"{text} No option tests that for all pairs at once. Validate the pairs with few loci "
        "apart from those with many, and size changes apart from splits. Each of those runs will "
        "name its options."
    )


def _curves_of(study: Study) -> str:
    return listed(method.in_words for method in methods_of(study))


def _alternatives(unchosen: Study) -> Iterator[tuple[dict[str, Any], Study]]:
    # Splits and size changes can't be simulated together when they are averaged over histories.
    if len(set(unchosen.layout.comparisons)) > 1:
        return
    for options in _OPTIONS_TO_TRY:
        with suppress(InputError):
            settings = replace(unchosen.settings, **options)
            yield options, choose_curve_methods(replace(unchosen, settings=settings))


def _seconds_a_data_set(study: Study) -> float:
    tasks = (task for method in methods_of(study) for task in method.tasks(study))
    return sum(task.cost_of_data_set.seconds for task in tasks)
