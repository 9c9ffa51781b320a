"""The latent class likelihoods in PyTensor, with the classes summed out."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from bayescr._arrays import Tensor
from bayescr.inference.compat import pm
from bayescr.inference.priors import Prior
from bayescr.latent.likelihood import Likelihood


def conditional(params: Tensor, likelihood: Likelihood) -> tuple[Tensor, Tensor]:
    """Return the conditional log-likelihood, and log(1 - φ) in each stratum."""
    design = likelihood.design
    coefficients = (params @ pm.Data("expansion", design.expansion)).reshape(
        (_count("n_classes", design.classes), -1)
    )
    if design.width == 1 + design.n_lists:
        return _plain(pt.special.log_softmax(coefficients[:, 0], axis=0), coefficients[:, 1:], likelihood)

    rows = pm.Data("context", likelihood.contexts[1])
    features, counts = pm.Data("features", likelihood.contexts[0]), pm.Data("counts", likelihood.counts)
    weight_design = likelihood.weight_design
    weight_design = pm.Data(
        "weight_design", np.repeat(weight_design, len(likelihood.row_strata) // len(weight_design), axis=0)
    )
    capture = coefficients[:, weight_design.shape[1] :]
    n_slopes = features.shape[1] * features.shape[2]
    slopes = capture[:, :n_slopes].reshape((capture.shape[0], features.shape[1], features.shape[2]))
    predictors = (features[:, None] * slopes[None]).sum(axis=2)
    if design.pairs:
        groups = design.groups
        log_patterns = pt.tensordot(predictors, pm.Data("patterns", groups.patterns), [[2], [1]])
        log_patterns += capture[:, n_slopes:] @ pm.Data("pattern_pairs", groups.products).T
        log_total = pt.log1p(
            pt.tensordot(pt.exp(log_patterns), pm.Data("pattern_groups", groups.owners), 1)
        ).sum(axis=2)
        log_total += (pt.softplus(predictors) * pm.Data("alone", groups.alone.astype(float))).sum(axis=2)
    else:
        log_total = pt.softplus(predictors).sum(axis=2)
    log_total = log_total[rows]
    log_weights = pt.special.log_softmax(weight_design @ coefficients[:, : weight_design.shape[1]].T, axis=1)
    observed = counts.shape[0]
    statistics = pm.Data("statistics", likelihood.statistics[: len(likelihood.counts)])
    log_p = pt.logsumexp(statistics @ capture.T + (log_weights - log_total)[:observed], axis=1)
    log_seen = pt.log(-(pt.exp(log_weights[observed:]) * pt.expm1(-log_total[observed:])).sum(axis=1))
    return counts @ log_p - pm.Data("stratum_sizes", likelihood.seen) @ log_seen, log_seen


def _count(name: str, value: int) -> Tensor:
    return pm.Data(name, np.array(value)).astype("int64")


def _plain(log_weights: Tensor, logits: Tensor, likelihood: Likelihood) -> tuple[Tensor, Tensor]:
    """Do the same for independent lists without covariates, which needs far fewer operations."""
    histories, counts = likelihood.histories, likelihood.counts
    # Measured against independent lists, no history's probability underflows, so no log-sum-exp is needed.
    rates = (counts @ histories + 0.5) / (counts.sum() + 1)
    reference = histories @ np.log(rates) + (1 - histories) @ np.log1p(-rates)
    log_total = pt.softplus(logits).sum(axis=1)
    log_joint = pm.Data("histories", histories) @ logits.T + (log_weights - log_total)
    log_p = pt.log(pt.exp(log_joint - pm.Data("reference", reference)[:, None]).sum(axis=1))
    log_seen = pt.log(-(pt.exp(log_weights) * pt.expm1(-log_total)).sum())
    loglik = pm.Data("counts", counts) @ log_p + pm.Data("reference_loglik", counts @ reference)
    return loglik - pm.Data("units", counts.sum()) * log_seen, log_seen[None]


def dirichlet_process(priors: Mapping[str, Prior], likelihood: Likelihood) -> tuple[Tensor, Tensor]:
    """Add stick-breaking weights and capture probabilities, and return what `conditional` does."""
    design = likelihood.design
    classes, lists = _count("n_classes", design.classes), _count("n_lists", design.n_lists)
    log_rest = -pm.Exponential("sticks", 1, shape=(classes - 1,)) / priors["alpha"].to_pymc("alpha")
    zero = np.zeros(1)
    log_weights = pt.concatenate([pt.log1mexp(log_rest), zero]) + pt.concatenate([zero, pt.cumsum(log_rest)])
    name = "p" if "p" in priors else "logits"
    values = priors[name].to_pymc(name, shape=(classes * lists,))
    logits = pm.math.logit(values) if name == "p" else values
    return _plain(log_weights, logits.reshape((classes, lists)), likelihood)


def unconditional(point: Tensor, likelihood: Likelihood) -> Tensor:
    """Return the unconditional log-likelihood. The last entry of `point` is the logit of c.

    The best stratum weights are N_s / N with N_s = n_s / (1 - c φ_s), so c stands in for N and them.
    """
    loglik, log_seen = conditional(point[:-1], likelihood)
    seen, c_phi = pm.Data("seen", likelihood.seen), pt.sigmoid(point[-1]) * -pt.expm1(log_seen)
    sizes = seen / (1 - c_phi)
    size, unseen = sizes.sum(), (sizes * c_phi).sum()
    log_phi = pt.log(unseen / size) + pt.softplus(-point[-1])
    joint = loglik + seen @ (log_seen + pt.log(sizes / size))
    return pt.gammaln(size + 1) - pt.gammaln(unseen + 1) + unseen * log_phi + joint
