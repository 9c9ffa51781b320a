"""The commands and their flags. A flag is its Python keyword, with hyphens."""

from __future__ import annotations

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from bayescr import flags as values
from bayescr._version import __version__
from bayescr.cli import _values
from bayescr.cli.reading import READING
from bayescr.errors import SpecificationError
from bayescr.flags import Flag

_EFFECT = "shared (default), class, list or both"
_JSON = Flag("--json", "", "print JSON in place of the table")
_ESTIMATE = {
    "output": (
        _JSON,
        Flag("--report", "FILE.html", "also write a page with plots, checks and methods"),
        Flag("--save", "FILE.nc", "store the posterior, or with --no-sample the best fit"),
        Flag("--level", "P", "the level of the intervals (default 0.95)", values.number),
        Flag("--no-progress", "", "show no progress on standard error"),
    ),
    "any model": (
        Flag("--family", "NAME", "closed, latent or lagged (default: from the data and the flags)"),
        Flag("--model", "NAMES", "M0, Mt, Mh, Mth, Mb, Mbh; or A, B, C, C+mortality", values.names),
        Flag(
            "--method",
            "NAME",
            "ml, bias_corrected or map; latent: unconditional, conditional",
            _values.method,
        ),
        Flag("--engine", "NAME", "numpy (default) or pymc"),
        Flag("--criterion", "NAME", "what ranks the models: AIC or BIC; lagged: also CLICa, CLICb, QAIC"),
        Flag("--by", "COLUMN", "estimate each stratum, and their total"),
        Flag("--n-jobs", "N", "workers for strata and lagged rates; -1 for all cores", values.whole),
        Flag("--seed", "N", "the seed of everything random (default 0)", values.whole),
    ),
    "closed models": (
        Flag("--heterogeneity", "NAMES", "chao, poisson, darroch or gamma", values.names),
        Flag("--theta", "X", "theta of the poisson or gamma form", values.number),
        Flag("--no-nonnegative", "", "keep Chao's negative eta"),
        Flag("--max-captures", "N", "fit only the units caught at most this often", values.whole),
        Flag("--interactions", "A:B,...", "lists that depend on each other; also for latent", values.names),
        Flag("--no-behaviour", "", "leave Mb and Mbh out, as the lists are not in order of time"),
        Flag("--search", "", "search the hierarchical interaction models"),
        Flag("--max-order", "N", "the most lists in one searched interaction", values.whole),
        Flag("--stepwise", "", "search stepwise even with five lists or fewer"),
    ),
    "latent class models": (
        Flag("--classes", "N", "a number, several as 2,3 or 1:4 (default 1:3), or auto", _values.classes),
        Flag("--max-classes", "N", "the most classes with --classes auto (default 10)", values.whole),
        Flag("--link", "NAME", "loglinear (default) or logit"),
        Flag("--main", "NAME", "free (default), same or rasch"),
        Flag("--weight-covariates", "NAMES", "columns that shift the class weights", values.names),
        Flag("--capture-covariates", "NAMES", "columns, or NAME=A,B,C with one per list", _values.covariates),
        Flag("--categorical", "NAMES", "numeric covariates to treat as categories", values.names),
        Flag("--covariate-effect", "HOW", _EFFECT),
        Flag("--interaction-effect", "HOW", _EFFECT.replace("list", "pair")),
        Flag("--lag", "NAME", "previous, sum or any; with --link logit"),
        Flag("--lag-effect", "HOW", _EFFECT),
        Flag("--starts", "N", "the number of starting points", values.whole),
        Flag("--tolerance", "X", "the gain below which the search ends", values.number),
        Flag("--max-iterations", "N", "the most steps from each start", values.whole),
    ),
    "lagged rates": (
        Flag("--max-lag", "X", "the longest lag to use", values.number),
        Flag("--bootstrap", "N", "refits to bootstrap samples of the animals", values.whole),
        Flag("--no-adjust", "", "sample the unadjusted, overconfident posterior"),
    ),
    "the posterior": (
        Flag("--no-sample", "", "skip the posterior"),
        Flag("--prior", "NAME=PRIOR", "'N=between(100, 500)' or 'N=LogNormal(mu=5, sigma=1)'", _values.prior),
        Flag("--draws", "N", "kept draws in each chain", values.whole),
        Flag("--tune", "N", "tuning draws in each chain", values.whole),
        Flag("--chains", "N", "the number of chains (default 4)", values.whole),
        Flag("--cores", "N", "chains that run at once (default: one for each core)", values.whole),
        Flag("--target-accept", "P", "the acceptance rate to tune for", values.number),
        Flag("--augment", "M", "pad the data to M units; closed and latent models", values.whole),
    ),
    "reading the file": READING,
}
FLAGS = {flag.keyword: flag for group in _ESTIMATE.values() for flag in group}
_SOURCE = (
    "a file, a bundled data set (see 'bayescr datasets'), or several files that are one list of IDs each"
)


class _Parser(argparse.ArgumentParser):
    """A parser whose complaints are one line."""

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"^argument (--[\w-]+):", r"\1", message)
        raise SpecificationError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            name = unknown[0].partition("=")[0]
            if not name.startswith("-"):
                self.error(f"unexpected {unknown[0]!r}: join several values with commas")
            close = difflib.get_close_matches(name, self._option_string_actions, 1, 0.75)
            self.error(f"unknown flag {name}" + "".join(f", perhaps for {flag}" for flag in close))
        return options, unknown


class _Once(argparse.Action):
    """Store a value, and refuse a second that would silently replace it."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{flag} is given twice")
        setattr(namespace, self.dest, value)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Its result holds only the flags that were given."""
    purpose = "Estimate a population's size from overlapping lists or repeated sightings."
    parser = _Parser(
        prog="bayescr", description=purpose, epilog="Try: bayescr estimate cottontail", allow_abbrev=False
    )
    parser.add_argument(
        "--version", action="version", version=f"bayescr {__version__}", default=argparse.SUPPRESS
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str, groups: dict[str, Sequence[Flag]], *, source: bool = True) -> None:
        own = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose.capitalize()}.",
            usage=f"%(prog)s {'SOURCE ' * source}[flags]",
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
            prog=f"bayescr {name}",
        )
        if source:
            own.add_argument("source", metavar="SOURCE", nargs="+", help=_SOURCE)
        for title, flags in groups.items():
            group = own.add_argument_group(title)
            for flag in flags:
                group.add_argument(flag.name, dest=flag.keyword, help=flag.help, **_behaviour(flag))

    command("estimate", "fit the models that suit the data, and sample the best", dict(_ESTIMATE))
    command(
        "describe", "show what was understood of a file", {"output": [_JSON], "reading the file": READING}
    )
    command("datasets", "list the bundled data sets", {"output": [_JSON]}, source=False)
    return parser


def _behaviour(flag: Flag) -> dict[str, Any]:
    if not flag.placeholder:
        return {"action": "store_false" if flag.name.startswith("--no-") else "store_true"}
    action: Any = _Once
    if flag.read in (values.names, _values.classes, _values.covariates):
        action = "extend"
    elif flag.keyword in ("rows", "pool", "priors"):
        action = "append"
    return {"action": action, "type": flag.read, "metavar": flag.placeholder}
