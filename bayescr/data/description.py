"""What was understood, as text and as HTML."""

from __future__ import annotations

import textwrap
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from bayescr.data._reshape import OCCASION, ROW
from bayescr.data._text import as_text, counted, listing

if TYPE_CHECKING:
    from bayescr.data.capture_data import CaptureData

_SHOWN = 12


def title(data: CaptureData) -> str:
    """Name the data and their extent."""
    lists = counted(data.n_lists, "list" if data.has_histories and data.times is None else "occasion")
    return f"{as_text(data.source) or 'Capture data'}: {counted(data.n, 'unit')} seen on {lists}"


def _times(data: CaptureData) -> str:
    if data.times is None:
        return ""
    unit = f"{data.time_unit.removesuffix('s')}s" if data.time_unit else "(no unit stated)"
    origin = f" from {data.time_origin}" if data.time_origin else ""
    return f"{data.times[0]:.10g} to {round(data.times[-1], 4):.10g} {unit}{origin}"


def facts(data: CaptureData) -> list[tuple[str, str]]:
    """Return what was understood, as labelled lines."""
    caught = np.flatnonzero(data.frequencies)
    frequencies = [
        f"{k + 1}×: {f:,}" for k, f in zip(caught[:_SHOWN], data.frequencies[caught], strict=False)
    ]
    covariates = data._covariates
    numeric = set(covariates.select_dtypes("number").columns)
    varying = [] if data._sightings is None else data._sightings.columns.drop([ROW, OCCASION])
    facts = [
        ("Read as", data.layout),
        (
            "Lists" if data.times is None else "Occasions",
            listing(data.lists, _SHOWN if data.times is None else 4) * data.has_histories,
        ),
        ("Times", _times(data)),
        ("Units seen", ", ".join(frequencies) + ", ..." * (len(caught) > _SHOWN)),
        ("Numeric covariates", listing([str(name) for name in covariates if name in numeric], _SHOWN)),
        ("Text covariates", listing([str(name) for name in covariates if name not in numeric], _SHOWN)),
        ("Vary by sighting", listing(varying, _SHOWN)),
        ("Credit", data.credit),
        ("True N", "" if data.true_N is None else f"{data.true_N:,.10g}"),
        *(("Note", note) for note in data.notes),
    ]
    return [(label, text) for label, text in facts if text]


def as_plain_text(data: CaptureData) -> str:
    """Describe the data for a terminal."""
    listed = facts(data)
    width = max((len(label) for label, _ in listed), default=0) + 4
    lines = [
        textwrap.fill(
            text,
            100,
            initial_indent=f"  {label}".ljust(width),
            subsequent_indent=" " * width,
            break_on_hyphens=False,
        )
        for label, text in listed
    ]
    return "\n".join([title(data), *lines])


def as_html(data: CaptureData) -> str:
    """Describe the data for a notebook."""
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{label}</th><td {left}>{escape(text)}</td></tr>" for label, text in facts(data)
    )
    # The classes stop notebooks from typesetting text between dollar signs.
    content = f"<strong>{escape(title(data))}</strong><table>{rows}</table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'
