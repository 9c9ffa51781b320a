"""Make the library's messages speak of flags, and any text safe for a terminal."""

from __future__ import annotations

import re
import shlex

from bayescr.cli._parser import FLAGS

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = rf"{_QUOTED}|\{{[^{{}}]*\}}|\[[^\[\]]*\]|True|False|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_KEYWORDS = "|".join(FLAGS)
# Names that can only be keywords, even without an equals sign.
_UNMISTAKABLE = "|".join(name for name in FLAGS if "_" in name)
_PHRASES = {
    "Raise draws and tune": "Raise --draws and --tune",
    "Raise draws": "Raise --draws",
    "Lower draws": "Lower --draws",
    "Raise augment": "Raise --augment",
    "with checks.prior_sensitivity": "under another --prior",
    "with lagged.select": "by leaving out --model",
    "Use Closed with model 'M0' or 'Mh'": "Use --model M0 or Mh",
    "data that were already read": "a bundled data set",
    "heterogeneity and theta belong": "--heterogeneity and --theta belong",
    "column= names": "--by names",
    "sample()": "the posterior",
}
_MENTION = re.compile(
    rf"(?<!\w){_QUOTED}(?!\w)"  # A user's text, which is matched only to be left alone.
    rf"|(?<![\w-])(?P<keyword>{_KEYWORDS})=(?P<value>{_VALUE})?"
    rf"|(?<![\w-])(?P<bare>(?:{_UNMISTAKABLE})\b|(?:{_KEYWORDS})(?= must | belongs |, the size))"
    rf"|(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
)


def in_flags(message: str) -> str:
    """Rewrite Python keywords, such as ``count='n'``, as flags, such as ``--count n``."""
    return _MENTION.sub(_as_flag, message)


def printable(text: str) -> str:
    """Replace control characters, with which a file's text could command the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _as_flag(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if not (keyword := match["keyword"] or match["bare"]):
        return match[0]
    flag, value = FLAGS[keyword], match["value"]
    if not value or not flag.placeholder:
        return flag.name
    if not (texts := [text[1:-1] for text in re.findall(_QUOTED, value)]):
        return f"{flag.name} {value}"
    if value.startswith("{"):
        return f"{flag.name} {shlex.quote(texts[0] + '=' + (','.join(texts[1:]) or 'VALUE'))}"
    return f"{flag.name} {shlex.quote((':' if keyword == 'interactions' else ',').join(texts))}"
