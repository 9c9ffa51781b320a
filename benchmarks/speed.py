"""Time bayescr against its targets, on one core, and print the tables.

Run: python benchmarks/speed.py [--data FOLDER] [--only fits|sampling|process|scale]

FOLDER may hold hare.csv, kosovo.csv and lccr_sim1.csv to lccr_sim3.csv, exported from Rcapture, LCMCR and
LCCR. Simulated data of the same size stand in for any that are missing. Linux only.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import workloads
from threadpoolctl import threadpool_limits

import bayescr as cr

ALL_CORES = os.sched_getaffinity(0)
QUIET = {"progress": False, "cores": 1}


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def timed(name, work, target, baseline="", repeats=5):
    taken = seconds(work, repeats)
    verdict = "" if target is None else "yes" if taken <= target else "**no**"
    row(name, f"{taken:.2g} s", "" if target is None else f"{target:g} s", verdict, baseline)


def fits(path, scratch):
    hare, sim1, sim2, sim3 = (cr.read(path(name)) for name in ("hare", "lccr_sim1", "lccr_sim2", "lccr_sim3"))
    log = workloads.sightings()
    timed(
        "The 12 standard closed models on the hares",
        lambda: cr.selection.standard_models(hare),
        0.02,
        "Rcapture 0.06 s",
    )
    timed(
        "lccr_sim1, default starts, with standard errors",
        lambda: cr.LatentClass(sim1, 2).fit(),
        0.1,
        "LCCR 9.9 s",
    )
    timed(
        "lccr_sim2, fit and profile interval",
        lambda: cr.LatentClass(sim2, 2, **workloads.SIM2).fit().interval(),
        0.5,
        "LCCR 76 s",
    )
    timed(
        "lccr_sim3, default starts",
        lambda: cr.LatentClass(sim3, 3, **workloads.SIM3).fit(),
        1,
        "LCCR 96 s, one start",
    )
    timed(
        "Model C with 500 bootstrap refits",
        lambda: cr.LaggedRate(log, "C").fit(bootstrap=500),
        0.5,
        "rCLIFII 79 s",
    )
    many = cr.closed.simulate(500, 0.04, occasions=60, spread=0.7, seed=1).data
    timed("Mth Chao on 60 occasions", lambda: cr.Closed(many, "Mth").fit(), 1)


def draws_a_second(model, seeds):
    """Return all the effective draws of N over all the time, with tuning and any repeated run."""
    model.sample(draws=10, tune=10, target_accept=0.8, seed=0, **QUIET)
    began = time.perf_counter()
    effective = sum(model.sample(seed=seed, **QUIET).diagnostics.ess for seed in seeds)
    return effective / (time.perf_counter() - began)


def sampling(path, scratch):
    import textbook

    from bayescr.core import graphs
    from bayescr.inference.density import FlatModel

    sim1, hare = cr.read(path("lccr_sim1")), cr.read(path("hare"))
    model = cr.LatentClass(sim1, 2)
    ours = draws_a_second(model, range(1, 6))
    if shutil.which("jags"):
        jags = textbook.in_jags(sim1, scratch)
        row("Two classes on lccr_sim1, in JAGS", f"{jags:.1f} draws/s", "", "", "6 draws/s")
        verdict = "yes" if ours >= 100 * jags else "**no**"
        row(
            "The same in bayescr", f"{ours:,.0f} draws/s, {ours / jags:.0f} × JAGS", "100 × JAGS", verdict, ""
        )
    else:
        row(
            "Two classes on lccr_sim1 (JAGS is not installed)",
            f"{ours:,.0f} draws/s",
            "100 × JAGS",
            "",
            "6 draws/s",
        )
    row("The same in PyMC with explicit indicators", f"{textbook.in_pymc(sim1):.1f} draws/s", "", "", "")
    rate = draws_a_second(cr.LatentClass(cr.read(path("kosovo")), "auto"), range(1, 4))
    row(
        'Kosovo, `classes="auto"`',
        f"{rate:.0f} draws/s",
        "300 draws/s",
        "yes" if rate >= 300 else "**no**",
        "LCMCR 48-71 draws/s",
    )

    first = cr.Closed(hare, "Mth", heterogeneity="poisson")
    first.sample(seed=1, **QUIET)
    timed("A second posterior of Mth on the hares", lambda: first.sample(seed=2, **QUIET), 2)
    other = first.replace(data=cr.closed.simulate(900, 0.1, occasions=9, spread=0.5, seed=1).data)
    reused = FlatModel(graphs.build(other, {}, reusable=True)).is_compiled
    row(
        "That model on data of other dimensions",
        "reused" if reused else "compiled",
        "no compilation",
        "yes" if reused else "**no**",
        "",
    )
    timed("Two classes on lccr_sim1, one core", lambda: model.sample(seed=1, **QUIET), None, repeats=3)
    os.sched_setaffinity(0, ALL_CORES)
    timed("The same with `cores=2`", lambda: model.sample(seed=1, progress=False, cores=2), None, repeats=3)
    os.sched_setaffinity(0, {min(ALL_CORES)})


def process(path, scratch):
    caches = {
        "PYTENSOR_FLAGS": f"base_compiledir={scratch / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(scratch / "numba"),
    }

    compileall.compile_dir(Path(cr.__file__).parent, quiet=1)  # As pip does when it installs.

    def estimate(*flags):
        command = [sys.executable, "-m", "bayescr", "estimate", path("hare"), *flags]
        return lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | caches)

    timed("`bayescr estimate --no-sample` on the hares, whole process", estimate("--no-sample"), 1.5)
    timed("The same with a posterior, empty cache", estimate(), 30, repeats=1)
    timed("The same, warm cache", estimate(), 8, repeats=3)


def scale(path, scratch):
    print(
        "\n| Family | Size | Units seen | Occasions | Fit | Peak memory |\n|---|---|--:|--:|--:|--:|",
        flush=True,
    )
    for family in ("closed", "latent", "lagged"):
        for units, occasions in ((1, 1), (10, 1), (1, 10), (10, 10)):
            if family == "latent" and units == occasions == 10:
                continue  # Minutes, as its time grows with the product of the two.
            subprocess.run(
                [sys.executable, __file__, "--one", family, str(units), str(occasions)], check=True
            )


def one_scale(family, units, occasions):
    model = workloads.at_scale(family, int(units), int(occasions))
    cr.Closed(cr.datasets.load("hepatitis"), "Mt").fit()  # Finishes the imports.
    taken = seconds(lambda: model.replace().fit(), 1)
    # Not ru_maxrss, which starts from the parent's.
    peak = next(
        int(line.split()[1]) for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    size = ", ".join(
        f"10 × {name}" for name, factor in (("units", units), ("occasions", occasions)) if factor == "10"
    )
    row(
        model.label,
        size or "usual",
        f"{model.data.n:,}",
        f"{model.data.n_lists:,}",
        f"{taken:.2g} s",
        f"{peak / 1000:,.0f} MB",
    )


def main():
    sections = {section.__name__: section for section in (fits, sampling, process, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).parents[2] / "shared" / "reference" / "public"
    )
    parser.add_argument("--only", choices=sections)
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cr.errors.BayesCRWarning)
    os.sched_setaffinity(0, {min(ALL_CORES)})
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        if arguments.one:
            return one_scale(*arguments.one)
        source = "published" if arguments.data.is_dir() else "simulated"
        print(f"Data: {source}. Python {sys.version.split()[0]}.\n")
        print("| Work | Measured | Target | Met | Stated baseline |\n|---|--:|--:|---|---|")
        for name, section in sections.items():
            if arguments.only in (None, name):
                section(lambda name: workloads.path_of(name, arguments.data, Path(folder)), Path(folder))
    return None


if __name__ == "__main__":
    main()
