"""Numbers and lists of names, as messages and tables write them."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable


def format_size(value: float) -> str:
    """Write a population size with no more decimals than mean something."""
    return f"{value:,.1f}" if abs(value) < 1000 else f"{value:,.0f}"


def some_of(items: Iterable[object], most: int = 4, separator: str = ", ") -> str:
    """Join the first few items, and count the others."""
    texts = list(map(str, items))
    shown = separator.join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def note_lines(notes: Iterable[str]) -> list[str]:
    """Wrap notes to stand under a printed result."""
    return [textwrap.fill(note, 100, initial_indent="  Note: ", subsequent_indent=" " * 8) for note in notes]
