"""The interface of every model, and the path from a specification to a posterior."""

from __future__ import annotations

import dataclasses
import html
import inspect
import secrets
import sys
import textwrap
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np

from bayescr import limits, validate
from bayescr.arrays import Array
from bayescr.data.capture_data import CaptureData
from bayescr.errors import ConvergenceWarning, EstimateWarning, SpecificationError
from bayescr.inference.diagnostics import diagnose, leans_on_prior
from bayescr.inference.priors import Prior, Slot, resolve
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior, Variable, as_dataset, scalars_of

if TYPE_CHECKING:
    from bayescr.inference.density import FlatModel
    from bayescr.inference.mode import Mode
    from bayescr.inference.sampling import Chains

Values = Mapping[str, Array]
"""Variables by name, with draws along the first axis."""

_LONGER = 4
PRIOR_DRIVEN = (
    "N is driven by the prior as much as by the data. State the priors with the estimate, "
    "and see how far it moves with checks.prior_sensitivity."
)


class Caution(str):
    """A note so grave that it is also given as a warning."""


@dataclass(frozen=True)
class Sampler:
    """A model's default way to sample."""

    draws: int = 1000
    tune: int = 500
    target_accept: float = 0.85
    starts: int = 1
    correlated: bool = True


@dataclass(frozen=True)
class _Origin:
    specification: Model
    options: dict[str, Any]
    names: frozenset[str]


_origins: WeakKeyDictionary[Any, _Origin] = WeakKeyDictionary()


class Model(ABC):
    """An immutable specification: data, options and priors.

    Attributes
    ----------
    data : CaptureData
        What the model is fitted to.
    """

    family: ClassVar[str]
    _posterior_class: ClassVar[type[Posterior]] = Posterior
    data: Any
    _arguments: dict[str, Any]
    _given_priors: dict[str, Prior]
    _priors: dict[str, Prior]

    def _freeze(self, data: Any, options: dict[str, Any], priors: Mapping[str, Any] | None) -> None:
        """End construction. `options` are the validated constructor arguments, by their names."""
        vars(self).update(data=data, _arguments=options)
        if not isinstance(priors, Mapping | None):
            raise SpecificationError("priors must map names to priors, as in {'N': Prior.between(50, 500)}.")
        resolved = resolve(self._slots(), priors or {})
        given = {name.strip().lower() for name in priors or {}}
        chosen = {name: prior for name, prior in resolved.items() if name.lower() in given}
        vars(self).update(_priors=resolved, _given_priors=chosen)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model is immutable. Use replace() to make a changed copy.")

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that specify the model, besides its data and priors."""
        return dict(self._arguments)

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors in force, by name."""
        return dict(self._priors)

    @property
    @abstractmethod
    def label(self) -> str:
        """A short name, for tables and plots."""

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other constructor arguments, such as ``data=`` or ``priors=``."""
        return type(self)(**{"data": self.data, **self._arguments, "priors": self._given_priors, **changes})

    @abstractmethod
    def fit(self, method: str, *, engine: str = "numpy") -> Fit:
        """Return a point estimate."""

    def to_pymc(self, **options: Any) -> Any:
        """Return the model as a ``pymc.Model``, to inspect or extend.

        Parameters
        ----------
        **options
            ``augment=M`` for closed and latent class models: pad the data to M units, each real
            with probability ψ. ``adjust=False`` for lagged rates: leave out the curvature adjustment.

        Returns
        -------
        pymc.Model
            Pass it, extended or not, to ``sample(pymc_model=...)``.
        """
        from bayescr.inference.compat import pm

        allowed = inspect.signature(self._build).parameters
        for name in options.keys() - allowed.keys():
            raise SpecificationError(
                f"{type(self).__name__} has no option {name!r} here. Use: {', '.join(allowed)}."
            )
        with pm.Model(model=None) as graph:
            self._build(**options)
        _origins[graph] = _Origin(self, options, frozenset(graph.named_vars))
        return graph

    def sample(
        self,
        *,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        seed: int | None = None,
        progress: bool = True,
        target_accept: float | None = None,
        pymc_model: Any = None,
        **options: Any,
    ) -> Posterior:
        """Sample the posterior with NUTS, and check it.

        Parameters
        ----------
        draws, tune : int, optional
            Kept and tuning draws in each chain: 1,000 and 500, and more for mixtures. If `draws`
            is not given, a run whose R-hat or ESS fails is repeated four times as long.
        chains : int
            The number of chains.
        cores : int, optional
            How many chains run at once; by default one for each core. It does not change the result.
        seed : int, optional
            One seed gives one result. Without it one is drawn, and kept in ``Posterior.seed``.
        progress : bool
            Show a progress bar, and a word while compiling, on standard error.
        target_accept : float, optional
            The acceptance rate to tune for. If it is not given, a run with divergences is repeated
            at 0.95 and then 0.99.
        pymc_model : pymc.Model, optional
            What `to_pymc` returned, with your additions.
        **options
            Passed to `to_pymc`, such as ``augment=M``.

        Returns
        -------
        Posterior

        Warns
        -----
        ConvergenceWarning
            If the posterior should not be quoted.
        """
        defaults, may_lengthen = self._sampler, draws is None and chains != 1
        draws = validate.whole_number("draws", defaults.draws if draws is None else draws)
        tune = validate.whole_number("tune", defaults.tune if tune is None else tune)
        chains = validate.whole_number("chains", chains)
        cores = None if cores is None else validate.whole_number("cores", cores)
        seed = secrets.randbits(32) if seed is None else validate.whole_number("seed", seed, 0)
        target = (
            defaults.target_accept
            if target_accept is None
            else validate.probability("target_accept", target_accept)
        )

        from bayescr.inference.density import FlatModel
        from bayescr.inference.sampling import run_nuts

        if pymc_model is None:
            pymc_model = self.to_pymc(**options)
        elif options or pymc_model not in _origins or _origins[pymc_model].specification is not self:
            raise SpecificationError(
                "pymc_model must come from this model's to_pymc(), which also takes the options."
            )
        origin, flat, rng = _origins[pymc_model], FlatModel(pymc_model), np.random.default_rng(seed)
        affordable = 4 * limits.TABLE_CELLS // (chains * flat.size)
        limits.enforce("draws in a chain of this model", draws + tune, affordable, "Lower draws.")
        starts = self._starts(flat, defaults.starts, rng, origin.options)
        longer = _LONGER * draws
        lengths = [draws, longer] if may_lengthen and longer + tune <= affordable else [draws]
        for length in lengths:
            settings = {"draws": length, "tune": tune, "chains": chains, "target_accept": target}
            sampled = run_nuts(
                flat,
                starts,
                rng,
                **settings,  # type: ignore[arg-type]
                cores=cores,
                retry=target_accept is None,
                progress=progress,
                correlated=defaults.correlated,
            )
            target = settings["target_accept"] = sampled.target_accept
            posterior = self._posterior(flat, sampled, origin, rng, seed, settings | origin.options)
            checks = posterior.diagnostics
            if checks.ok or checks.divergences or length == lengths[-1]:
                break
            if progress:
                print(
                    f"The chains have not settled. Sampling again with {longer:,} draws.",
                    file=sys.stderr,
                )
        if not checks.ok:
            message = f"{self.label}: do not quote this posterior. {' '.join(checks.problems)}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self._completed(dataclasses.replace(posterior, notes=self._announce(posterior.notes)))

    def _posterior(
        self,
        flat: FlatModel,
        sampled: Chains,
        origin: _Origin,
        rng: np.random.Generator,
        seed: int,
        settings: dict[str, Any],
    ) -> Posterior:
        from bayescr.inference.compat import container

        chains, draws, size = sampled.points.shape
        points = sampled.points.reshape(-1, size)
        free = flat.constrain(points)
        added = [name for name in flat.model.named_vars if name not in origin.names]
        derived = flat.evaluate([rv.name for rv in flat.model.deterministics if rv.name in added], points)
        variables = self._variables(free, rng, origin.options)
        fields: dict[str, Any] = {
            name: variables.pop(name).values for name in list(variables) if name.startswith("_")
        }
        variables |= {name: Variable(values) for name, values in (free | derived).items() if name in added}
        log_prior = {name: Variable(values) for name, values in self._log_prior(free).items()}
        statistics = {name: Variable(values.ravel()) for name, values in sampled.statistics.items()}
        groups = {"posterior": variables, "sample_stats": statistics, "log_prior": log_prior}
        datasets = {name: as_dataset(group, chains, draws) for name, group in groups.items() if group}

        scalars = scalars_of(datasets["posterior"][[name for name in variables if self._is_identified(name)]])
        sizes = scalars.pop("N")
        diagnostics = diagnose(sizes, scalars, sampled.statistics["diverging"])
        notes = list(
            self._posterior_notes({name: found.values for name, found in variables.items()}, origin.options)
        )
        total = np.sum([part.values for part in log_prior.values()], axis=0)
        if log_prior and leans_on_prior(sizes, total, diagnostics.ess):
            notes.append(PRIOR_DRIVEN)
        if added:
            notes.append(
                f"The PyMC model was extended with {', '.join(added)}, which its printed form leaves out."
            )
        return self._posterior_class(
            model=self,
            method="posterior",
            N=float(np.median(sizes)),
            notes=(*diagnostics.problems, *notes),
            lower_bound=self._is_lower_bound,
            seed=seed,
            idata=container(datasets),
            diagnostics=diagnostics,
            settings=settings | ({"extended": tuple(added)} if added else {}),
            **fields,
        )

    def _starts(
        self, flat: FlatModel, count: int, rng: np.random.Generator, options: Mapping[str, Any]
    ) -> Array:
        centre = flat.unconstrain(self._initial_values(options))
        return centre[None] if count == 1 else centre + rng.normal(size=(count, flat.size))

    def _mode(self, seed: int = 0, **options: Any) -> Mode:
        """Find the posterior mode."""
        from bayescr.inference.density import FlatModel
        from bayescr.inference.mode import find_mode

        flat = FlatModel(self.to_pymc(**options))
        return find_mode(flat, self._starts(flat, self._sampler.starts, np.random.default_rng(seed), options))

    def _announce(self, notes: Iterable[str]) -> tuple[str, ...]:
        """Warn of each caution, and return a result's notes, ending with those of the data."""
        notes = list(notes)
        for note in notes:
            if isinstance(note, Caution):
                warnings.warn(f"{self.label}: {note}", EstimateWarning, stacklevel=3)
        return (*map(str, notes), *getattr(self.data, "notes", ()))

    # What a family supplies.

    @abstractmethod
    def _equations(self) -> list[str]:
        """Describe the model in words."""

    @abstractmethod
    def _slots(self) -> dict[str, Slot]:
        """List the priors that can be set."""

    @abstractmethod
    def _build(self, **options: Any) -> None:
        """Add the priors and the likelihood to the current PyMC model."""

    @abstractmethod
    def _initial_values(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Give rough values of the free variables."""

    @abstractmethod
    def _variables(
        self, free: Values, rng: np.random.Generator, options: Mapping[str, Any]
    ) -> dict[str, Variable]:
        """Turn draws of the free variables into the posterior group, N included.

        A name with a leading underscore is a field of `_posterior_class` instead.
        """

    @abstractmethod
    def _posterior_notes(self, values: Values, options: Mapping[str, Any]) -> list[str]:
        """Say what a user must know about these draws of the posterior group."""

    @abstractmethod
    def _prior_values(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Draw from the priors what `_replicate` needs of the posterior group."""

    @abstractmethod
    def _replicate(self, draw: Values, rng: np.random.Generator) -> CaptureData:
        """Simulate data of the same design from one draw (no leading axis) of the posterior group."""

    def _log_prior(self, free: Values) -> dict[str, Array]:
        """Return the log density of each prior that is a free variable of the same name."""
        return {
            name: prior.logpdf(free[name]).reshape(len(free[name]), -1).sum(axis=1)
            for name, prior in self._priors.items()
            if name in free
        }

    def _completed(self, posterior: Posterior) -> Posterior:
        """Add to a posterior whatever else must be stored with it."""
        return posterior

    def _is_identified(self, name: str) -> bool:
        """Say whether the chains can be expected to agree on a variable of the posterior group."""
        return True

    @property
    def _is_lower_bound(self) -> bool:
        return False

    @property
    def _sampler(self) -> Sampler:
        return Sampler()

    def _state(self) -> dict[str, Any]:
        return {"data": self.data, "options": self._arguments, "priors": self._priors}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        model = cls(**{"data": state["data"], **state["options"], "priors": state["priors"]})
        # Only a prior that differs from the default should follow the model into `replace`.
        slots = model._slots()
        vars(model)["_given_priors"] = {
            name: prior for name, prior in model._priors.items() if prior != slots[name].default
        }
        return model

    def __repr__(self) -> str:
        slots = self._slots()
        width = max(map(len, slots))
        lines = [f"{type(self).__name__}: {self.label}"]
        lines += [
            textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    ")
            for line in self._equations()
        ]
        lines += [
            "Priors",
            *(f"  {name:<{width}} ~ {prior}: {slots[name].meaning}" for name, prior in self._priors.items()),
        ]
        lines += [
            f"  {name:<{width}}   not set: {slot.meaning}"
            for name, slot in slots.items()
            if slot.default is None and name not in self._priors
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
