import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from builders import set_partitions
from dpplib.model.distributions import fixed, gamma
from dpplib.model.partitions import (
    PartitionPrior,
    concentration_for,
    expected_events,
    log_set_partitions,
)
from dpplib.model.product_priors import (
    log_integer_partitions,
    log_stirling_first,
    log_stirling_second,
)

priors = st.builds(
    lambda options, grouping: PartitionPrior(*options, grouping),
    st.one_of(
        st.floats(0.01, 50).map(lambda value: ("dirichlet", fixed(value), None)),
        st.floats(0.2, 20).map(lambda shape: ("dirichlet", gamma(shape, 2), None)),
        st.integers(1, 8).map(lambda k: ("fixed", None, k)),
        st.sampled_from([("uniform", None, None), ("ushaped", None, None)]),
    ),
    st.sampled_from(["stated", "legacy"]),
)


def log_bell(n):
    return np.logaddexp.reduce(log_stirling_second(n)[n])


def test_known_counts():
    assert np.exp(log_stirling_first(5)[5, 1:]) == pytest.approx([24, 50, 35, 10, 1])
    assert np.exp(log_stirling_second(5)[5, 1:]) == pytest.approx([1, 15, 25, 10, 1])
    assert np.exp(log_integer_partitions(8)[8]).sum() == pytest.approx(22)
    assert math.exp(log_bell(8)) == pytest.approx(4140)


def test_counts_at_200_pairs():
    assert np.exp(log_integer_partitions(200)[200]).sum() == pytest.approx(3_972_999_029_388)
    assert np.logaddexp.reduce(log_stirling_first(200)[200]) == pytest.approx(math.lgamma(201))
    dobinski = np.logaddexp.reduce([200 * math.log(k) - math.lgamma(k + 1) for k in range(1, 999)])
    assert log_bell(200) == pytest.approx(dobinski - 1)
    assert np.isfinite(PartitionPrior("dirichlet", gamma(1.5, 18)).log_n_events(200)).all()


@given(priors, st.integers(2, 6))
def test_probabilities_add_up(prior, n):
    partitions = np.array(set_partitions(n))
    p = np.exp([prior.log_probability(np.bincount(events)) for events in partitions])
    assert p.sum() == pytest.approx(1)
    assert np.bincount(partitions.max(axis=1), p) == pytest.approx(prior.n_events_probabilities(n))
    assert p[partitions[:, 1] == 0].sum() == pytest.approx(prior.sharing_probability(n))


def test_dirichlet_process_is_the_restaurant():
    chi = 1.7  # seating 0, 0, 1, 0, 2 one by one
    seated = 1 / (1 + chi) * chi / (2 + chi) * 2 / (3 + chi) * chi / (4 + chi)
    prior = PartitionPrior("dirichlet", fixed(chi))
    assert math.exp(prior.log_probability([3, 1, 1])) == pytest.approx(seated)


@pytest.mark.parametrize(("shape", "scale"), [(2, 2), (0.3, 5), (1000, 0.00437)])
def test_gamma_concentration_is_integrated_out(shape, scale):
    expected = integrate.quad(lambda q: 1 / (1 + stats.gamma.ppf(q, shape, scale=scale)), 0, 1)[0]
    sharing = PartitionPrior("dirichlet", gamma(shape, scale)).sharing_probability(30)
    assert sharing == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "grouping", "expected"),
    [
        ("dirichlet", "stated", (0.441, 0.096)),
        ("uniform", "stated", (0.25, 0.25)),
        ("dirichlet", "legacy", (2 / 64, 20 / 64)),
    ],
)
def test_sizes_given_two_events_among_eight(kind, grouping, expected):
    prior = PartitionPrior(kind, gamma(2, 2) if kind == "dirichlet" else None, grouping=grouping)
    logs = [prior.log_probability(s) + log_set_partitions(s) for s in ([7, 1], [4, 4])]
    assert np.exp(logs - prior.log_n_events(8)[1]) == pytest.approx(expected, abs=6e-4)


def test_concentration_from_expected_events():
    chi = concentration_for(4, 10).mean
    assert sum(chi / (chi + i) for i in range(10)) == pytest.approx(4)
    spread = PartitionPrior("dirichlet", concentration_for(4, 10, shape=2))
    assert expected_events(spread, 10) == pytest.approx(4)
    with pytest.raises(ValueError, match="strictly between"):
        concentration_for(10, 10)
