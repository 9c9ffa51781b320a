from dataclasses import replace

import numpy as np
import pandas as pd

import bayescr as cr
from bayescr.data.capture_data import from_counts, from_histories

STRATA = pd.DataFrame(
    {
        "w": [-1.0, -1, 0, 0, 1, 1],
        "grams": [900.0, 1500, 1100, 1700, 1000, 1300],
        "site": list("aabbcc"),
        "sex": list("fmmffm"),
        **{f"e{j}": np.random.default_rng(j).uniform(0, 2, 6).round(1) for j in range(1, 6)},
    }
)
EFFORT = {"effort": [f"e{j}" for j in range(1, 6)]}
P = [[0.2, 0.25, 0.15, 0.2, 0.3], [0.7, 0.6, 0.65, 0.75, 0.7]]
DATA = cr.latent.simulate(
    [150] * 6,
    P,
    [0.6, 0.4],
    covariates=STRATA,
    weight_covariates="w",
    params={"weight[class 2, w]": 0.8},
    seed=1,
).data
FREQUENCIES = replace(from_counts(DATA.times_caught, covariates=DATA.covariates), lists=DATA.lists)
# The last list skips site a, and two others miss units at random.
_CELLS = np.random.default_rng(1).random((DATA.n, 5)) < [0, 0.2, 0, 0.3, 0]
_CELLS[:, 4] = DATA.covariates["site"] == "a"
MISSED = from_histories(DATA.histories * ~_CELLS, covariates=DATA.covariates, missed=_CELLS)
WITH_MISSED_CELLS = [
    {"classes": 2},
    {"classes": 2, "main": "rasch", "weight_covariates": "w", "capture_covariates": "grams"},
    {"classes": 2, "main": "same", "capture_covariates": EFFORT, "covariate_effect": "class"},
]
SPECIFICATIONS = [
    {"classes": 1},
    {"classes": 2},
    {"classes": 2, "main": "same", "weight_covariates": ["site"], "capture_covariates": EFFORT},
    {"classes": 2, "main": "same", "capture_covariates": ["grams"], "covariate_effect": "list"},
    {"classes": 2, "main": "rasch", "capture_covariates": ["grams", "sex"], "covariate_effect": "class"},
    {
        "classes": 2,
        "main": "rasch",
        "interactions": ["c1:c2", "c2:c3", "c4:c5"],
        "interaction_effect": "both",
    },
    {"classes": 2, "main": "same", "weight_covariates": ["w"], "interactions": ["c2:c4"]},
    {"classes": 2, "main": "rasch", "link": "logit", "lag": "previous", "lag_effect": "list"},
    {"classes": 2, "main": "same", "link": "logit", "lag": "sum", "capture_covariates": ["w"]},
    {"classes": 1, "link": "logit", "lag": "any"},
]
