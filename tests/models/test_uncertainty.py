"""Default priors and forecasts claim no more than the data show."""

import numpy as np
import pytest

from hawkes_est import Events, MMHPClassifier, MutuallyRegressiveHawkes, NPBHawkes
from hawkes_est.data.rows import Row
from hawkes_est.priors import Exponential, Gamma
from hawkes_est.process.simulation.clusters import grow_clusters

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error:.*supercritical")]
CHAIN = {"n_chains": 1, "n_warmup": 80, "n_draws": 100, "random_state": 0}


def on_a_trend(ratio, seed):
    """Immigrants whose rate rises from 0.3 to 1.7, and their children."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 300, rng.poisson(1.7 * 300))
    immigrants = times[1.7 * rng.random(len(times)) < 0.3 + 1.4 * times / 300]

    def draw_lags(rng, sources, _):
        return rng.exponential(0.5, len(sources))

    return Events([grow_clusters(rng, Row.blank(0.0, 300.0), immigrants, ratio, draw_lags, 10**6)])


@pytest.mark.parametrize(("ratio", "tolerance"), [(0.0, 0.25), (0.4, 0.12)])
def test_a_trend_is_not_taken_for_triggering(ratio, tolerance):
    found = [NPBHawkes(**CHAIN).fit(on_a_trend(ratio, seed)).params_["branching_ratio"] for seed in range(7)]
    assert np.median(found) == pytest.approx(ratio, abs=tolerance)


def test_lags_of_many_gaps_are_reached():
    weights = np.arange(40) == 39
    truth = NPBHawkes.from_params(rate=0.3, branching_ratio=0.7, offspring_weights=weights, offspring_scale=0.5)
    model = NPBHawkes(**CHAIN | {"n_warmup": 200}).fit(truth.simulate(1000, random_state=0))
    early, late = model.cumulative_excitation([10, 30])["mean"]
    assert early < 0.15 and late > 0.5


def test_the_papers_priors_are_as_published():
    events = Events.from_times(np.arange(1.0, 100) ** 1.01, end=200)
    priors = NPBHawkes(priors="paper", **CHAIN | {"n_warmup": 0, "n_draws": 1}).fit(events).priors_
    assert (priors["branching_ratio"], priors["background_precision"]) == (Gamma(2, 4), Exponential(0.1))
    assert priors["offspring_scale"].to_scipy().cdf(200) == pytest.approx(0.999)
    assert 1 / priors["offspring_reach"].rate == pytest.approx(200, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "entry"), [(NPBHawkes, "branching_ratio"), (MutuallyRegressiveHawkes, "self_strength")]
)
def test_a_warm_start_keeps_the_priors_that_it_began_with(kind, entry):
    times = np.arange(1.0, 30) ** 1.01
    model = kind(n_chains=1, n_warmup=2, n_draws=2, warm_start=True, random_state=0).fit(times)
    model.priors_[entry] = Gamma(3, 7)  # as if the defaults had changed since
    assert model.fit(times).priors_[entry] == Gamma(3, 7)
    assert model.set_params(warm_start=False).fit(times).priors_[entry] != Gamma(3, 7)


@pytest.mark.parametrize(
    "model",
    [
        NPBHawkes.from_params(rate=1.0, branching_ratio=1.2, decay=1.0),
        MMHPClassifier.from_params(rates=[0.5, 1], jumps=[0, 1.3], decays=[0, 1], generator=[[-1, 1], [0.1, -0.1]]),
        MutuallyRegressiveHawkes.from_params(rates=1, jumps=1.2, decays=1, bias=9, weights=0, history_decay=1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_supercritical_predictions_warn(model):
    with pytest.warns(UserWarning, match="supercritical"):
        model.forecast(None, 10, n_paths=20)
    if not isinstance(model, MMHPClassifier):
        with pytest.warns(UserWarning, match="supercritical"):
            model.predict(Events.from_times([], end=10))
    assert model.forecast(None, 0.5, n_paths=20).mean[0, -1] < 3


def test_a_forecast_from_the_mode_carries_its_error():
    """Over nine times the record, the rate's error makes the variance ten times a Poisson count's."""
    events = Events.from_times(np.linspace(1, 99, 50), end=100)
    model = MMHPClassifier(1, emission="poisson", method="map", random_state=0).fit(events)
    counts = model.forecast(events, 900, n_paths=400).paths[0, :, -1]
    assert counts.var() / counts.mean() == pytest.approx(10, rel=0.3)


def test_independent_types_are_seldom_said_to_excite():
    rng = np.random.default_rng(0)
    events = Events.from_times(rng.uniform(0, 1000, 450), types=rng.integers(3, size=450), end=1000)
    chances = MutuallyRegressiveHawkes(**CHAIN).fit(events).interactions()["p_excites"]
    assert chances.median() < 0.3


def test_the_default_margin_suits_a_rare_target():
    truth = MutuallyRegressiveHawkes.from_params(
        rates=[2, 0.05], jumps=0, decays=1, bias=2, weights=[[0, -6], [0, 0]], history_decay=10
    )
    assert -0.01 < truth.interactions()["effect"][1] < -0.001
    assert truth.interactions()["p_inhibits"].tolist() == [0, 1, 0, 0]
    assert truth.interactions(margin=0.01)["p_inhibits"].tolist() == [0, 0, 0, 0]
