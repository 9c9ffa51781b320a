"""The path from a model to its PyMC graph, and on to a checked posterior."""

from __future__ import annotations

import inspect
import secrets
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from bayescr import limits, validate
from bayescr.alerts import TURNS, say, warn
from bayescr.core.declarations import Sampler
from bayescr.core.posterior import Posterior, Variable, as_dataset, scalars_of
from bayescr.errors import ConvergenceWarning, SpecificationError
from bayescr.inference.diagnostics import diagnose, leans_on_prior
from bayescr.notes import caution, either, info, joined, keyword

if TYPE_CHECKING:
    from bayescr.core.model import Model
    from bayescr.inference.density import FlatModel
    from bayescr.inference.mode import Mode
    from bayescr.inference.sampling import Chains

_LONGER = 4
_PRIOR_DRIVEN = caution(
    "prior-driven",
    "N is driven by the prior as much as by the data. State the priors with the estimate, and see how far "
    f"it moves {either('with checks.prior_sensitivity', 'under another --prior', 'priors')}.",
)


@dataclass(frozen=True)
class Settings:
    """How to sample. Only what the user left open may be changed for a second attempt."""

    draws: int
    tune: int
    chains: int
    cores: int | None
    target_accept: float
    progress: bool
    may_lengthen: bool
    may_shrink_steps: bool

    @classmethod
    def checked(
        cls,
        defaults: Sampler,
        draws: int | None,
        tune: int | None,
        chains: int,
        cores: int | None,
        target_accept: float | None,
        progress: bool,
    ) -> Settings:
        """Validate the user's settings, and fill in the model's."""
        target = defaults.target_accept if target_accept is None else target_accept
        return cls(
            draws=validate.whole_number("draws", defaults.draws if draws is None else draws),
            tune=validate.whole_number("tune", defaults.tune if tune is None else tune),
            chains=validate.whole_number("chains", chains),
            cores=None if cores is None else validate.whole_number("cores", cores),
            target_accept=validate.probability("target_accept", target),
            progress=progress,
            may_lengthen=draws is None and chains != 1,
            may_shrink_steps=target_accept is None,
        )


@dataclass(frozen=True)
class _Origin:
    model: Model
    options: dict[str, Any]
    names: frozenset[str]


_origins: WeakKeyDictionary[Any, _Origin] = WeakKeyDictionary()


def graph_of(model: Model, options: dict[str, Any]) -> Any:
    """Build the PyMC model, and remember what it held before the user could add to it."""
    from bayescr.inference.compat import pm

    allowed = inspect.signature(model.build).parameters
    for name in options.keys() - allowed.keys():
        raise SpecificationError(
            f"{type(model).__name__} has no option {name!r} here. Use: {', '.join(allowed)}."
        )
    with TURNS, pm.Model(model=None) as graph:
        model.build(**options)
    _origins[graph] = _Origin(model, options, frozenset(graph.named_vars))
    return graph


def mode_of(model: Model, graph: Any, starts: int = 1, seed: int = 0) -> Mode:
    """Find the posterior mode of one of the model's graphs."""
    from bayescr.inference.density import FlatModel
    from bayescr.inference.mode import find_mode

    with TURNS:
        flat = FlatModel(graph)
        return find_mode(flat, model.starting_points(flat, starts, np.random.default_rng(seed), {}))


def sample(
    model: Model, settings: Settings, seed: int | None, graph: Any, options: dict[str, Any]
) -> Posterior:
    """Sample a model, and warn of whatever is wrong with the result."""
    seed = secrets.randbits(32) if seed is None else validate.whole_number("seed", seed, 0)
    if graph is None:
        graph = model.to_pymc(**options)
    elif options or graph not in _origins or _origins[graph].model is not model:
        raise SpecificationError(
            "pymc_model must come from this model's to_pymc(), which also takes the options."
        )
    posterior = _settled(graph, settings, seed)
    problems = posterior.diagnostics.problems
    if problems:
        warn(f"{model.label}: do not quote this posterior. ", joined(problems), category=ConvergenceWarning)
    return model.completed(replace(posterior, notes=(*problems, *model.announce(posterior.notes))))


def _settled(graph: Any, settings: Settings, seed: int) -> Posterior:
    """Sample once, and once more at greater length if the chains have not settled."""
    from bayescr.inference.density import FlatModel
    from bayescr.inference.sampling import run_nuts

    origin = _origins[graph]
    with TURNS:
        flat = FlatModel(graph)
    rng = np.random.default_rng(seed)
    affordable = 4 * limits.TABLE_CELLS // (settings.chains * flat.size)
    remedy = f"Lower {keyword('draws')}."
    limits.enforce("draws in a chain of this model", settings.draws + settings.tune, affordable, remedy)
    starts = origin.model.starting_points(flat, origin.model.sampler.starts, rng, origin.options)

    def attempt(draws: int, target_accept: float) -> Posterior:
        lengths = {"draws": draws, "tune": settings.tune, "chains": settings.chains}
        sampled = run_nuts(
            flat,
            starts,
            rng,
            **lengths,
            cores=settings.cores,
            target_accept=target_accept,
            retry=settings.may_shrink_steps,
            progress=settings.progress,
            correlated=origin.model.sampler.correlated,
        )
        with TURNS:
            return _posterior(
                flat, sampled, origin, rng, seed, lengths | {"target_accept": sampled.target_accept}
            )

    posterior = attempt(settings.draws, settings.target_accept)
    longer = _LONGER * settings.draws
    can_lengthen = settings.may_lengthen and longer + settings.tune <= affordable
    if posterior.diagnostics.ok or posterior.diagnostics.divergences or not can_lengthen:
        return posterior
    if settings.progress:
        say(f"The chains have not settled. Sampling again with {longer:,} draws.")
    return attempt(longer, posterior.settings["target_accept"])


def _posterior(
    flat: FlatModel,
    sampled: Chains,
    origin: _Origin,
    rng: np.random.Generator,
    seed: int,
    used: dict[str, Any],
) -> Posterior:
    from bayescr.inference.compat import container

    model = origin.model
    chains, draws, size = sampled.points.shape
    points = sampled.points.reshape(-1, size)
    free = flat.constrain(points)
    added = [name for name in flat.model.named_vars if name not in origin.names]
    computed = flat.evaluate([rv.name for rv in flat.model.deterministics if rv.name in added], points)
    variables, fields = model.derive(free, rng, origin.options)
    variables |= {name: Variable(values) for name, values in (free | computed).items() if name in added}
    log_prior = {name: Variable(values) for name, values in model.log_prior(free).items()}
    statistics = {name: Variable(values.ravel()) for name, values in sampled.statistics.items()}
    groups = {"posterior": variables, "sample_stats": statistics, "log_prior": log_prior}
    datasets = {name: as_dataset(group, chains, draws) for name, group in groups.items() if group}

    scalars = scalars_of(datasets["posterior"][[name for name in variables if model.is_identified(name)]])
    sizes = scalars.pop("N")
    diagnostics = diagnose(sizes, scalars, sampled.statistics["diverging"])
    notes = model.posterior_notes({name: each.values for name, each in variables.items()}, origin.options)
    total = np.sum([part.values for part in log_prior.values()], axis=0)
    if log_prior and not model.has_informative_priors and leans_on_prior(sizes, total, diagnostics.ess):
        notes.append(_PRIOR_DRIVEN)
    settings = used | origin.options
    if added:
        settings["extended"] = tuple(added)
        extended = f"The PyMC model was extended with {', '.join(added)}, which its printed form leaves out."
        notes.append(info("extended", extended))
    return model.posterior_class(
        model=model,
        method="posterior",
        N=float(np.median(sizes)),
        notes=tuple(notes),
        lower_bound=model.is_lower_bound,
        seed=seed,
        idata=container(datasets),
        diagnostics=diagnostics,
        settings=settings,
        **fields,
    )
