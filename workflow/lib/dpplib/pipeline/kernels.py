"""The kernels that take long to compile. Run as a module, it compiles those named."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.model.demography import Demography
from dpplib.model.distributions import fixed
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.runtime.kernel_cache import is_compiled
from dpplib.simulate.engines import SeededModel
from dpplib.summaries.choice import StatisticsChoice
from dpplib.summaries.definitions import STATISTICS

_PACKAGE = Path(__file__).parents[1]
_EVENTS = PartitionPrior("dirichlet", fixed(1))

# These import late, as planning needs no numba.


def _train() -> None:
    from dpplib.curves.learned.network import Network

    rng = np.random.default_rng(0)
    Network.fit(rng.random((9, 2), np.float32), rng.random(9), np.ones(9), 1, rng)


def _sample() -> None:
    from dpplib.posterior.factorized.sampler import sample

    rng = np.random.default_rng(0)
    sample(rng.random((3, 1, 4)), np.full(4, 0.25), _EVENTS, None, 1, 1, rng)


def _screen() -> None:
    from dpplib.posterior.rejection.nearest import screen_draws
    from dpplib.posterior.rejection.sampling import Sampler

    layout = Layout((Alignment("", "", 1, 1, 1),))
    model = Model(layout, _EVENTS, fixed(1), Demography(fixed(1)), 1.0)
    sampler = Sampler(SeededModel(model, 0, ""), StatisticsChoice(("pi",), 1, False))
    observed = np.zeros((1, len(STATISTICS)))
    screen_draws(sampler, range(1), observed=observed, weights=np.ones(1), accept=1)


def _adjust() -> None:
    from dpplib.posterior.rejection.glm import adjust

    rng = np.random.default_rng(0)
    adjust(rng.random((1, 1, 9)), rng.random((1, 9, 1)), np.zeros((1, 1)), grid=10)


class Kernels(NamedTuple):
    source: str
    seconds: float  # to compile
    compile_ahead: Callable[[], None] | None = None  # None for what a run's first jobs need


KERNELS = {
    "simulation": Kernels("simulate/kernel.py", 12),
    "recombination": Kernels("simulate/recombining_kernel.py", 11),
    "likelihood": Kernels("curves/likelihood/moran.py", 3),
    "training": Kernels("curves/learned/gradients.py", 3, _train),
    "sampler": Kernels("posterior/factorized/sampler.py", 7, _sample),
    "screening": Kernels("posterior/rejection/screening.py", 14, _screen),
    "search": Kernels("posterior/rejection/candidates.py", 3),
    "glm": Kernels("posterior/rejection/density.py", 3, _adjust),
}


def seconds_to_compile(names: Iterable[str]) -> dict[str, float]:
    """Of those that this machine has yet to compile."""
    wanted = set(names)
    return {
        name: own.seconds
        for name, own in KERNELS.items()
        if name in wanted and not is_compiled(_PACKAGE / own.source)
    }


if __name__ == "__main__":
    for name in sys.argv[1:]:
        if compile_ahead := KERNELS[name].compile_ahead:
            compile_ahead()
