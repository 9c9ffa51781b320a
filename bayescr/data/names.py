"""Find the columns and lists that a user names."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from bayescr.data.text import as_text, listing, quote
from bayescr.errors import DataError


def several(value: Any) -> tuple[Any, ...]:
    """Return none, one or many values as a tuple."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else (value,)


def words(name: str) -> list[str]:
    """Split a name such as 'SharkID_2' into lower-case words and numbers."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def key(name: str) -> str:
    """Return what is left of a name without letter case, spaces and punctuation."""
    return "".join(words(name)) or name


def locate(wanted: Iterable[Any], names: Sequence[str], keyword: str) -> list[int]:
    """Find names, in any letter case; 'first:last' stands for a run of them."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        exact.setdefault(name, []).append(position)
        loose.setdefault(_loosely(name), []).append(position)

    def one(name: str) -> int:
        found = exact.get(name) or loose.get(_loosely(name), [])
        if not found:
            raise DataError(
                f"{keyword}= names {quote(name)}, which is not there. Choose from {listing(names, 12)}."
            )
        if len(found) > 1:
            raise DataError(f"{keyword}= names {quote(name)}, which is there {len(found)} times. Rename one.")
        return found[0]

    positions: list[int] = []
    for name in map(as_text, wanted):
        if name.count(":") == 1 and name not in exact:
            first, last = sorted(one(end.strip()) for end in name.split(":"))
            positions.extend(range(first, last + 1))
        else:
            positions.append(one(name))
    if len(set(positions)) < len(positions):
        raise DataError(f"{keyword}= names something twice. Name each once.")
    return positions


def _loosely(name: str) -> str:
    # Punctuation matters in a number or a date: 1.5 is not 15.
    return key(name) if name[:1].isalpha() else name.casefold()
