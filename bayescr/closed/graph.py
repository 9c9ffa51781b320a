"""The conditional likelihoods of the closed models, in PyTensor."""

from __future__ import annotations

import numpy as np

from bayescr.arrays import Array, Tensor
from bayescr.closed.table import Table
from bayescr.inference.compat import pt
from bayescr.inference.graphs import data, dot


def loglinear(coefficients: Tensor, table: Table, statistics: Array) -> tuple[Tensor, Tensor]:
    """Return the conditional log-likelihood and log(1 - φ). The coefficients leave out the intercept."""
    log_weights = dot(data("design", table.design[:, 1:].copy()), coefficients) + data("offset", table.offset)
    if len(table.summed):
        from bayescr.population.symmetric_op import LogSymmetric

        log_sums = LogSymmetric()(coefficients[data("summed_lists", table.summed - 1)])
        log_weights += log_sums[data("captures_elsewhere", table.elsewhere)]
    log_total = pt.logsumexp(log_weights)
    loglik = dot(data("statistics", statistics[1:]), coefficients)
    return loglik - data("units", np.array(statistics[0])) * log_total, -pt.softplus(-log_total)[None]


def trials(
    logits: Tensor, successes: Array, failures: Array, exposure: Array, units: float
) -> tuple[Tensor, Tensor]:
    """Return the same for independent trials, of which an unseen unit fails `exposure` of each kind."""
    log_failure = -pt.softplus(logits)
    log_seen = pt.log1mexp(dot(data("exposure", exposure), log_failure))
    loglik = (
        data("successes", successes) * logits + data("trials", successes + failures) * log_failure
    ).sum()
    return loglik - data("units", np.array(float(units))) * log_seen, log_seen[None]
