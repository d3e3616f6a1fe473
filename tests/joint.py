"""The joint-distribution test of Geweke (2004), from many short independent chains.

Each chain starts at a draw from the prior, then alternates new data with the sampler's moves. A right sampler keeps
the prior, however slowly it mixes, and the chains' independence gives an honest standard error.
"""

import numpy as np
from scipy import stats

from hawkes_est.compiled.worker import in_worker


@in_worker
def joint_z_scores(draw_prior, transition, statistics, *, n_chains, n_steps, seed):
    """A z-score for the mean of each statistic and for its mean square about the prior mean.

    `draw_prior(rng)` gives a state; `transition(state, rng)` simulates data given the state's parameters, runs the
    sampler on them and returns the new state; `statistics(state)` gives a dict of numbers with light tails.
    """
    rng = np.random.default_rng(seed)
    direct = [statistics(draw_prior(rng)) for _ in range(10 * n_chains)]
    names, prior = list(direct[0]), np.array([list(values.values()) for values in direct], float)
    chains = np.empty((n_chains, n_steps, len(names)))
    for chain in chains:
        state = draw_prior(rng)
        for step in range(n_steps):
            state = transition(state, rng)
            chain[step] = list(statistics(state).values())
    scores = {}
    for label, power in (("", 1), (" spread", 2)):
        a, b = (prior - prior.mean(axis=0)) ** power, ((chains - prior.mean(axis=0)) ** power).mean(axis=1)
        z = (b.mean(axis=0) - a.mean(axis=0)) / np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
        scores |= {name + label: float(value) for name, value in zip(names, z, strict=True)}
    return scores


def assert_keeps_prior(scores, level=0.001):
    """Fail if any z-score is significant at the family-wise `level`."""
    limit = stats.norm.isf(level / 2 / len(scores))
    failed = {name: round(z, 1) for name, z in scores.items() if not abs(z) < limit}
    assert not failed, f"beyond {limit:.1f} standard errors: {failed}"
