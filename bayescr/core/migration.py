"""Bring the manifest of an older file up to the present format."""

from __future__ import annotations

from typing import Any

# Format 1 kept only a note's words. These are its own, and never change.
_GRAVE_IN_FORMAT_1: dict[str, dict[str, tuple[str, ...]]] = {
    "warning": {
        "rhat": ("R-hat cannot", "The chains disagree"),
        "ess": ("There are too few effective",),
        "divergences": ("transitions diverged",),
        "imprecise": ("The standard error exceeds",),
        "presses-on-augment": ("The posterior presses on M",),
        "presses-on-prior": ("The posterior presses on the upper",),
        "prior-bounds-N": ("comes from the priors alone", "rests on the priors"),
        "no-recaptures": ("No unit was seen twice",),
        "no-decline": ("First captures do not decline",),
        "no-overlap": ("so the likelihood puts their interaction",),
        "overcorrection": ("The correction adds",),
        "probability-on-boundary": ("with a probability of 0 or 1",),
        "boundary": ("is on the boundary",),
        "empty-class": ("it holds less than one unit",),
        "same-classes": ("coincide, so one of them",),
        "not-converged": ("The search did not converge",),
        "singular": ("The information matrix is singular",),
        "truncated": ("Every class of the truncated",),
        "unadjusted": ("This posterior is not adjusted",),
        "pairs-only": ("A pairwise table does not say",),
        "largest-occasion": ("n_j R nearly reaches",),
        "misfit": ("fits the rates far better",),
        "unequal-animals": ("Animals differ in their resightings",),
        "few-resighted": ("of the animals were seen again",),
        "below-seen": ("The posterior reaches below",),
        "unidentified": (" do not identify ",),
        "on-bound": ("lies on a bound that you set",),
    },
    "caution": {
        "prior-driven": ("N is driven by the prior",),
        "equal-animals": ("N assumes that all animals",),
    },
}


def from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Give a result's notes their code and severity. Those that were not grave get the code "other"."""
    return manifest | {"notes": [_note(text) for text in manifest["notes"]]}


def _note(text: str) -> dict[str, Any]:
    note = {"type": "note", "text": text, "in_flags": text}
    for severity, codes in _GRAVE_IN_FORMAT_1.items():
        for code, phrases in codes.items():
            if any(phrase in text for phrase in phrases):
                return note | {"code": code, "severity": severity}
    return note
