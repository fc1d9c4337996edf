"""Differences and ranges in statements, pulses, periods, groups and densities."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from builders import layout, model
from dpplib.errors import InputError
from dpplib.model.clock import Clock
from dpplib.model.distributions import exponential
from dpplib.posterior.pair_times import densities_table, groups_table
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.statements import holds
from dpplib.posterior.time_scales import TimePrior, periods_table, pulses_table
from dpplib.study.load import load_study
from studies import small_study

NAMES = ["a", "b", "a-b", "Luzon-2e-1"]
TIMES = np.array([[1.1e5, 1.25e5, 7, 1], [1.4e5, 0.9e5, 9e4, 2]])


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("abs(a - b) < 20000", [1, 0]),
        ("ABS (b -a)<2e+4", [1, 0]),
        ("1e5 < a < 1.3e5", [1, 0]),
        ("a-b < 8", [1, 0]),  # the name, not the difference
        ("b-a > 1e-3", [1, 0]),
        ("-2e4 < a - b < 0", [1, 0]),
        ("(a + b) / 2 > 116000 and (Luzon-2e-1*2 == 2 or a / 0 < 1)", [1, 0]),
        ("a - b - 'a-b' * 2 < -1e5", [0, 1]),
    ],
)
def test_differences_and_ranges(statement, expected):
    assert holds(statement, NAMES, TIMES).tolist() == list(map(bool, expected))


@given(st.lists(st.sampled_from([*NAMES, *"()+-*/<= 2'", "abs", "not ", " and "]), max_size=12))
def test_any_statement_is_answered_or_refused(words):
    with contextlib.suppress(InputError):
        assert holds("".join(words), NAMES, TIMES).shape == (2,)


def posterior_of(times):
    return Posterior("factorized", True, np.zeros_like(times), np.array(times), np.zeros(2), 1000)


def test_pulses_and_periods():
    base, posterior = (
        model(layout(2), time=exponential(10)),
        posterior_of([[1, 3], [4, 9], [8, 8], [20, 1]]),
    )
    prior = TimePrior([base], Clock(), "coalescent", seed=1)
    pulses = pulses_table(prior, posterior, resolution=3)
    # Two exponential times differ by an exponential time; they are one with probability 1 / 2.5.
    assert pulses["prior"][1] == pytest.approx(0.6 * np.exp(-0.3), abs=0.002)
    assert pulses["posterior"].tolist() == [0.5, 0.5]
    periods = periods_table(prior, posterior, {"ice": [2, 10]})
    assert periods["prior"].tolist() == pytest.approx([np.exp(-0.2) - np.exp(-1)] * 2)
    assert periods["posterior"].tolist() == [0.5, 0.75]


def test_any_two_of_a_group_probably_share():
    """b more likely than not shares with a, and with c, but a does not with c."""
    events = np.repeat([[0, 0, 0, 1, 1], [0, 0, 1, 2, 2], [0, 1, 1, 2, 2]], [3, 4, 3], axis=0)
    sharing = (events[:, :, None] == events[:, None]).mean(axis=0)
    groups = groups_table("abcde", events, events + 1.0, sharing)
    assert groups[["pairs", "posterior"]].to_numpy().tolist() == [["a; b", 0.7], ["d; e", 1]]


@pytest.mark.parametrize(("oldest", "scale"), [(3, "linear"), (300, "log")])
def test_densities(oldest, scale):
    times = np.random.default_rng(1).lognormal(np.log([1, oldest]), 0.2, (50_000, 2))
    table = densities_table("ab", times).query("pair == 'b'")
    expected = stats.lognorm.pdf(table["time"], 0.2, scale=oldest) * (
        table["time"] if scale == "log" else 1
    )
    assert set(table["scale"]) == {scale}
    assert np.abs(table["density"] - expected).max() < 0.05 * expected.max()


def test_periods_in_a_study(tmp_path):
    study = load_study(small_study(tmp_path, rest="periods:\n  Last Ice-Age: [26 500, 1.9e4]\n"))
    assert study.periods == {"Last Ice-Age": [19_000, 26_500]}
    for ends, message in (
        ("19000-26500", "two ends"),
        ("[19,000, 26,500]", "two ends"),
        ("[1, 1]", "both"),
    ):
        with pytest.raises(InputError, match=f"line 8.*{message}"):
            load_study(small_study(tmp_path, rest=f"periods:\n  ice: {ends}\n"))
