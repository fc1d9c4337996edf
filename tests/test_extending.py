"""What CONTRIBUTING.md promises: each test here covers a new member of its kind by itself."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import layout, model, simulate
from dpplib.curves.learned import features
from dpplib.data.load import load_study
from dpplib.data.study.notation import parse_distribution, write_distribution
from dpplib.data.text.tsv import statistics_table, to_tsv
from dpplib.model.demography import PLAIN_PARAMETERS, Demography, PairParameters
from dpplib.model.distributions import Distribution, fixed, uniform
from dpplib.model.families import FAMILIES
from dpplib.report.words import describe_priors
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.tables import draw_tables
from dpplib.summaries.definitions import BASIC_STATISTICS, STATISTICS
from studies import PRIORS, small_study, write

RANDOM = [Distribution(name, 0.8, 1.2) for name in FAMILIES if name != "fixed"]


@pytest.mark.parametrize("prior", RANDOM, ids=str)
def test_a_family_is_drawn_by_its_cdf_and_written_as_it_is_read(prior):
    times = Simulator(model(time=prior), seed=1).parameters(range(20_000)).times[:, 0]
    assert stats.kstest(times, prior.cdf).pvalue > 1e-3
    assert stats.kstest(times * 1.1, prior.cdf).pvalue < 1e-3
    shares = (np.arange(200_000) + 0.5) / 200_000
    assert prior.cdf(prior.quantile(shares)) == pytest.approx(shares)
    assert prior.quantile(shares).mean() == pytest.approx(prior.mean, rel=0.02)
    assert parse_distribution(write_distribution(prior)) == prior
    if prior.can_be_scaled:
        assert prior.scaled(3).quantile(shares) == pytest.approx(3 * prior.quantile(shares))


@pytest.mark.parametrize("prior", RANDOM, ids=str)
def test_a_family_has_its_density_on_its_axis(prior):
    member, step = prior.member, 1e-3
    x = np.arange(-30, 30, step)
    masses = np.exp(member.log_density(x))
    masses /= masses.sum()
    assert masses.cumsum() == pytest.approx(prior.cdf(member.value_at(x)), abs=1e-3)
    assert masses @ (x - masses @ x) ** 2 == pytest.approx(member.axis_variance(), rel=1e-3)
    middle = member.place_of(float(prior.quantile(0.4)))
    assert prior.cdf(member.value_at(np.array(middle))) == pytest.approx(0.4)
    around = member.log_density(middle + step * np.array([-1, 0, 1]))
    assert -np.diff(around, 2)[0] / step**2 == pytest.approx(member.curvature(middle), rel=1e-4)


@pytest.mark.parametrize("name", PLAIN_PARAMETERS)
def test_a_plain_parameter_goes_from_the_study_to_the_sequences(tmp_path, name):
    sheet = "alignments:\n  - {pair: p, n1: 4, n2: 4, length: 500}\n"
    path = write(tmp_path, {"study.yaml": f"{sheet}{PRIORS}  {name}: uniform(2, 3)\n"})
    loaded = load_study(path, need_data=False).model
    assert loaded.demography.plain_priors == {name: uniform(2, 3)}
    assert f"{PLAIN_PARAMETERS[name].meaning}: Uniform(2, 3)." in describe_priors(loaded, "years")
    (table,) = draw_tables(Simulator(loaded, seed=1), range(500))
    assert stats.kstest(table[name], uniform(2, 3).cdf).pvalue > 1e-3
    used, unused = (Simulator(model(**own), seed=1) for own in ({name: fixed(2)}, {}))
    assert (used.histories(used.parameters([0])) != unused.histories(unused.parameters([0]))).any()


def test_plain_parameters_are_declared_alike():
    defaults = {own.name: own.default for own in fields(Demography)}
    assert all(defaults[name] == own.neutral for name, own in PLAIN_PARAMETERS.items())
    assert PairParameters._fields[-1 - len(PLAIN_PARAMETERS) : -1] == tuple(PLAIN_PARAMETERS)


def test_the_default_method_sees_a_statistic_unless_it_is_accounted_for(monkeypatch):
    column = STATISTICS.index("tajima_d")
    monkeypatch.setattr(features, "_OTHER_COLUMNS", [column])  # as if it were new
    base = model(layout(loci=2))
    drawn = simulate(base, 50)
    for rates_shared in (False, True):
        seen = features.PairFeatures(base.layout.alignments, 0.001, rates_shared)(drawn)
        assert seen[:, -1] == pytest.approx(drawn[..., column].mean(axis=1), abs=1e-6)


def test_a_table_of_statistics_is_completed_from_the_basic_ones(tmp_path):
    path = small_study(tmp_path)
    study = load_study(path)
    table = statistics_table(study.layout, study.observed)
    basic = table.drop(columns=list(set(STATISTICS) - set(BASIC_STATISTICS)))
    sizes = pd.DataFrame({name: table[name] for name in ("pair", "n1", "n2", "length")})
    files = {"from_table.yaml": f"alignments: sizes.tsv\nobserved: basic.tsv\n{PRIORS}"}
    files |= {"sizes.tsv": to_tsv(sizes), "basic.tsv": to_tsv(basic, digits=None)}
    assert load_study(write(tmp_path, files)).observed == pytest.approx(study.observed)
