"""What column names and cell values usually mean."""

import re

from bayescr.data.text import key, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


YES = _set("1 yes y true t x + ✓ ✔ × present ja oui si sí sim wahr vrai")
NO = _set("0 no n false f - absent nein non não falsch faux")
FLAGS = YES | NO
NO_IDENTITY = _set("- -- ? ?? ??? none unknown unk unid unidentified unmarked untagged missing")
TOTALS = _set("total totals sum sums grandtotal subtotal rowtotal rowsum rowsums gesamt summe totaal totale")
COUNTS = _set("count counts freq frequency frequencies n anzahl effectif frecuencia")
COUNT_HINTS = COUNTS | TOTALS | _set("num number nb cnt cases units individuals animals people persons")
HISTORIES = _set("ch history histories capturehistory encounterhistory caphist pattern")
TIMES_CAUGHT = _set("times timescaught timescaptured timesseen captures ncaptures numberofcaptures nbcap k")
SOURCES = _set("list source register registry listname sourcename datasource")
DETECTIONS = _set("detected detection seen sighted caught captured capture present presence observed")
ROW_NAMES = _set("unnamed0 row rowname rownames index")
ROW_NUMBERS = _set("x no nr #")
REMARKS = _set("remark remarks note notes comment comments")
DATES = _set("date datetime timestamp datum fecha")
PERIODS = _set("day time occasion occ session survey visit sample period night week month year")
TRAITS = _set(
    "sex gender male female age adult juvenile juv young mature pregnant dead died alive survived treated "
    "treatment group stratum class stage year weight mass length height size region site area location "
    "species urban rural smoker married ethnicity race marked tagged scarred injured"
)
_UNITS = _set("animal individual ind indiv person patient subject whale shark dolphin bird fish turtle manta")
_IDENTIFIERS = _set("id identity identifier tag ring band name")
_NOT_UNITS = TRAITS | PERIODS | SOURCES | _set("observer photographer station trap boat file trip method")
_MONTH_NAMES = (
    "january januar janvier janv enero ene",
    "february februar février févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
MONTHS = {name: i + 1 for i, names in enumerate(_MONTH_NAMES) for name in (names[:3], *names.split())}


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether any word of a name is in the vocabulary."""
    return not vocabulary.isdisjoint(words(name))


def names_identity(name: str) -> bool:
    """Tell whether a name is like 'ID', 'Shark ID', 'tag_no' or 'animal', but not 'site_id'."""
    name = name.split("\\")[0]  # The corner of a wide table may name both axes.
    parts = [word for word in words(name) if word not in {"no", "nr", "num", "number", "code"}]
    if not parts or mentions(name, _NOT_UNITS):
        return False
    return parts[-1] in _IDENTIFIERS or parts[-1].removesuffix("id") in _UNITS | _IDENTIFIERS


def names_a_role(name: str) -> bool:
    """Tell whether a cell is one of the usual column names."""
    usual = names_identity(name) or key(name) in COUNTS | HISTORIES | DATES | PERIODS
    return usual and not re.search(r"\d", name)


def series_of(name: str) -> str | None:
    """Return what 'c1' shares with 'c2', or '3 Mar' with '9 Apr'; None for a name with no number."""
    parts = words(name)
    if not any(map(str.isdigit, parts)):
        return None
    return " ".join(word for word in parts if not word.isdigit() and word not in MONTHS)
