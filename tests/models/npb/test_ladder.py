"""Exponential components beside the Erlang mixture, for lags on many scales."""

import numpy as np
import pytest

import hawkes_est
from hawkes_est import NPBHawkes

SHORT = {"n_chains": 1, "n_warmup": 30, "n_draws": 40, "random_state": 0}
TRUTH = NPBHawkes.from_params(rate=1.0, branching_ratio=0.6, shape=0.3, scale=1e-4)


@pytest.fixture(scope="module")
def events():
    return TRUTH.simulate(400, random_state=0)


@pytest.mark.heavy
def test_a_heavy_tail_is_followed_on_every_scale_and_the_fit_is_saved(events, tmp_path):
    model = NPBHawkes("constant", **SHORT).fit(events)
    lags = np.geomspace(1e-4, 1, 5)
    expected = 0.6 * (1 - (1 + lags / 1e-4) ** -0.3)
    np.testing.assert_allclose(model.cumulative_excitation(lags)["mean"], expected, rtol=0.2)
    model.save(tmp_path / "model.hawkes")
    loaded = hawkes_est.load(tmp_path / "model.hawkes")
    assert loaded.score(events) == model.score(events)
    for fit in model, loaded:
        fit.set_params(warm_start=True, n_draws=3).fit(events)
    np.testing.assert_array_equal(loaded.posterior_["ladder_weights"], model.posterior_["ladder_weights"])
    assert list(NPBHawkes.from_params(**model.params_).params_["ladder_lags"]) == list(
        model.priors_["offspring_ladder"]
    )


@pytest.mark.parametrize("priors", ["paper", {"offspring_ladder": ()}])
def test_the_ladder_can_be_left_out(events, priors):
    model = NPBHawkes("constant", priors=priors, n_chains=1, n_warmup=1, n_draws=2).fit(events.before(100))
    assert "ladder_weights" not in model.posterior_


def test_chains_that_began_without_a_ladder_go_on_without_one(events):
    model = NPBHawkes("constant", n_chains=1, n_warmup=1, n_draws=2, random_state=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hawkes_est.models.npb.priors.ladder_lags", lambda *_: ())
        model.fit(events)
    del model.priors_["offspring_ladder"]  # as in a file of format 1
    assert "ladder_weights" not in model.set_params(warm_start=True).fit(events).posterior_
    assert model.posterior_["rate"].shape == (1, 4)


@pytest.mark.parametrize("lags", [2.0, [0.0, 1.0], [np.nan], "auto"])
def test_bad_lags_are_refused(events, lags):
    with pytest.raises(ValueError, match="offspring_ladder"):
        NPBHawkes(priors={"offspring_ladder": lags}).fit(events)


def test_known_rungs_need_a_weight_each():
    erlang = {"rate": 1.0, "branching_ratio": 0.5, "offspring_weights": [1.0], "offspring_scale": 1.0}
    with pytest.raises(ValueError, match="one for each of the ladder_lags"):
        NPBHawkes.from_params(**erlang, ladder_weights=[0.5], ladder_lags=[1.0, 2.0])
