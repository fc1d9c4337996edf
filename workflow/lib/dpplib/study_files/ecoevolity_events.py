"""An ecoevolity config's `event_model_prior`, as the keys of a study's priors."""

from typing import Any

from dpplib.model.distributions import Distribution, fixed, gamma
from dpplib.model.partitions import concentration_for
from dpplib.study_files.ecoevolity_keys import Node, distribution, is_estimated, parameter

_PARAMETERS = {
    "dirichlet_process": ("concentration",),
    "pitman_yor_process": ("concentration", "discount"),
    "uniform": ("split_weight",),
    "fixed": (),
}
_DEFAULT_SHAPE, _DEFAULT_SHARE = 2.0, 0.75  # of the comparisons, as the events expected


def event_priors(node: Node, n: int) -> dict[str, Any]:
    kind = node.one_of(_PARAMETERS) if node.keys(_PARAMETERS) else "dirichlet_process"
    if kind == "fixed":
        return {"events": _fixed_events(node[kind], n)}
    node[kind].keys(("parameters",))
    blocks = node[kind]["parameters"]
    blocks.keys(_PARAMETERS[kind])
    if kind == "uniform":
        return {
            "events": "set_partitions",
            "split_weight": _fixed_or_prior(blocks["split_weight"], 1),
        }
    priors = {"concentration": _concentration(blocks["concentration"], n)}
    if kind == "pitman_yor_process":
        return priors | {"events": "pitman_yor", "discount": _fixed_or_prior(blocks["discount"], 0)}
    return priors


def _fixed_or_prior(block: Node, default: float) -> Distribution:
    """Read a parameter that is fixed unless it is given a prior."""
    if not block:
        return fixed(default)
    if not is_estimated(block):
        return fixed(block["value"].number(zero=default == 0))
    if not block["prior"]:
        block.refuse("it is estimated, but has no prior. Add one, or `estimate: false`.")
    return distribution(block["prior"])


def _concentration(block: Node, n: int) -> Distribution:
    prior = block["prior"]["gamma_distribution"]
    events = prior["prior_mean_number_of_events"]
    if not (events and is_estimated(block)):
        return parameter(block, _expecting(_DEFAULT_SHARE * n, n, _DEFAULT_SHAPE))
    prior.keys(("shape", "prior_mean_number_of_events"))
    if n > 1 and not 1 < events.number() < n:
        events.refuse(f"found {events.value}. Write a number between 1 and {n}.")
    return _expecting(events.number(), n, prior["shape"].number())


def _expecting(events: float, n: int, shape: float) -> Distribution:
    """Make ecoevolity's gamma, whose mean is the concentration that expects so many events."""
    return gamma(shape, concentration_for(events, n).mean / shape) if n > 1 else fixed(1)


def _fixed_events(node: Node, n: int) -> int:
    events = [item.number(zero=True) for item in node.items()]
    if len(events) != n:
        node.refuse(f"found {len(events)} events for {n} comparisons. Give one for each.")
    if len(set(events)) not in (1, n):
        node.refuse(
            "dpplib can fix one event for all comparisons or one for each, but no other "
            "grouping. Choose another prior, and find that model's times in model_times.tsv."
        )
    return len(set(events))
