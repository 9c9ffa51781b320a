"""What a release offered, every later version offers. The recorded files are never rewritten."""

import json
from pathlib import Path

import pytest

from tests.released import record

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.json")}
pytestmark = pytest.mark.parametrize("release", sorted(RELEASES))


def accepts_the_same_calls(old, new):
    """Positions, names and defaults stay, and whatever is new is optional."""
    positional = [parameter for parameter in old if "POSITIONAL" in parameter.split()[1]]
    added = [parameter.split() for parameter in new if parameter not in old]
    is_optional = all(len(words) > 2 or words[1].startswith("VAR_") for words in added)
    return new[: len(positional)] == positional and set(old) <= set(new) and is_optional


def test_names_and_signatures_remain(release):
    now = record.names_in(record.ROOT / "docs" / "api.md")
    then = RELEASES[release]["names"]
    assert then.keys() - now.keys() == set()
    assert [name for name, old in then.items() if old and not accepts_the_same_calls(old, now[name])] == []


def test_a_changed_signature_would_be_noticed(release):
    old = RELEASES[release]["names"]["bayescr.compare"]
    for changed in (old[:-1], [old[1], old[0], *old[2:]], [*old, "needed KEYWORD_ONLY"]):
        assert not accepts_the_same_calls(old, changed)


def test_flags_remain(release):
    now = record.flags()
    for command, flags in RELEASES[release]["flags"].items():
        assert set(flags) <= set(now[command])


def test_json_keys_remain(release):
    for command, keys in RELEASES[release]["json"].items():
        assert set(keys) - set(record.json_keys(command, nulls=True)) == set(), command
