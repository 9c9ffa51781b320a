"""From a latent class estimate to its `LatentFit`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescr.latent.estimators import Estimate
from bayescr.latent.strata import Stratified


def fit_fields(model: Stratified, found: Estimate) -> dict[str, Any]:
    """Return the estimates, in the covariates' own units."""
    names, to_user = pd.Index(model.design.names), model.to_user
    covariance = to_user.T @ found.covariance[:-1, :-1] @ to_user
    return {
        "N": float(model.data.n + found.unseen.sum()),
        "se": math.sqrt(found.covariance[-1, -1]),
        "params": pd.Series(found.params @ to_user, names),
        "params_se": pd.Series(np.sqrt(np.abs(covariance.diagonal())), names),
        "covariance": pd.DataFrame(covariance, names, names),
        "n_params": len(names),
        "starts": len(found.search.values),
        "starts_at_best": found.search.reached_best,
        "unseen": found.unseen,
        "rivals": np.column_stack([found.rivals[:, :-1] @ to_user, found.rivals[:, -1]]),
    }


def likelihood_fields(model: Stratified, found: Estimate, method: str, *, is_fixed: bool) -> dict[str, Any]:
    """Return the log-likelihood and what follows from it."""
    likelihood, size = model.likelihood, model.design.size
    counts, seen, n = likelihood.counts, likelihood.seen, model.data.n
    unseen, sizes = float(found.unseen.sum()), seen + found.unseen
    at = likelihood.evaluate(found.params[None])
    phi, of_histories = likelihood.phi(at)[:, 0], float(counts @ at.log_p[: len(counts), 0])
    empty_cells = special.xlogy(found.unseen, found.unseen / np.maximum(sizes * phi, 1e-300)).sum()
    deviance = 2 * (counts @ np.log(counts) - of_histories - seen @ np.log(sizes) + empty_cells)
    fields: dict[str, Any] = {
        "deviance": max(float(deviance), 0.0),
        "df": len(seen) * (2**model.design.n_lists - 2) - size + is_fixed,
    }
    if method == "conditional":
        loglik, kind = (
            of_histories - float(seen @ np.log(at.p_seen[:, 0])),
            "conditional likelihood of histories",
        )
        if not is_fixed:
            variance = found.covariance[-1, -1]
            fields |= {
                "se_parameters": math.sqrt(variance),
                "se": math.sqrt(variance + found.unseen @ (sizes / seen)),
            }
    else:
        parts = {
            "size": math.lgamma(n + unseen + 1) - math.lgamma(unseen + 1),
            "unseen": float(special.xlogy(unseen, sizes @ phi / (n + unseen))),
            "histories": of_histories,
            "strata": float(seen @ np.log(sizes / (n + unseen))),
        }
        loglik, kind = sum(parts.values()), "unconditional likelihood of histories"
        # Each partition into strata shifts this likelihood by a constant of its own.
        kind += f" in strata of {', '.join(sorted(model.columns))}" * bool(model.columns)
        fields["loglik_parts"] = parts
    return fields | {
        "loglik": loglik,
        "aic": 2 * size - 2 * loglik,
        "bic": size * math.log(n) - 2 * loglik,
        "likelihood": kind + (f" at N = {n + unseen:.6g}" if is_fixed else ""),
    }
