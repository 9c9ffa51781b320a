"""The two-class model with an explicit indicator of being real, and of class, for every padded unit."""

import subprocess
import time
from pathlib import Path

import numpy as np

from bayescr.inference.compat import az, pm

PADDED = 500
JAGS_MODEL = """model {
  psi ~ dbeta(1, 1)
  weight ~ dbeta(1, 1)
  for (h in 1:2) { for (j in 1:J) { p[h, j] ~ dbeta(1, 1) } }
  for (i in 1:M) {
    real[i] ~ dbern(psi)
    second[i] ~ dbern(weight)
    for (j in 1:J) { y[i, j] ~ dbern(real[i] * p[second[i] + 1, j]) }
  }
  N <- sum(real)
}
"""


def padded_histories(data):
    return np.vstack(
        [np.repeat(data.histories, data.counts, axis=0), np.zeros((PADDED - data.n, data.n_lists), int)]
    )


def in_jags(data, folder: Path, draws=30_000):
    """Return effective draws of N a second, from one chain."""
    y = padded_histories(data)
    values = ",".join(map(str, y.T.ravel()))
    files = {
        "model.bug": JAGS_MODEL,
        "data.R": f"M <- {PADDED}\nJ <- {data.n_lists}\n"
        f"y <- structure(c({values}), .Dim = c({PADDED}, "
        f"{data.n_lists}))\n",
        "start.R": f"real <- c({','.join(['1'] * PADDED)})\n"
        '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n',
        "run.cmd": 'model in "model.bug"\ndata in "data.R"\ncompile, nchains(1)\nparameters in "start.R"\n'
        f"initialize\nupdate 1000\nmonitor N\nupdate {draws}\ncoda *\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    began = time.perf_counter()
    subprocess.run(["jags", "run.cmd"], cwd=folder, check=True, capture_output=True)
    seconds = time.perf_counter() - began
    return float(az.ess(np.loadtxt(folder / "CODAchain1.txt")[None, :, 1])) / seconds


def in_pymc(data, draws=1500):
    """Return the same for PyMC's NUTS within Gibbs, leaving out its compilation."""
    y = padded_histories(data)
    with pm.Model():
        p = pm.Uniform("p", shape=(2, data.n_lists))
        real = pm.Bernoulli("real", pm.Uniform("psi"), shape=PADDED, initval=y.any(axis=1).astype(int))
        second = pm.Bernoulli("second", pm.Uniform("weight"), shape=PADDED)
        pm.Bernoulli("y", real[:, None] * p[second], observed=y)
        trace = pm.sample(
            draws, tune=300, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False
        )
    sizes = trace.posterior["real"].values.sum(axis=-1)
    return float(az.ess(sizes)) / trace.posterior.attrs["sampling_time"]
