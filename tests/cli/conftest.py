import json
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bayescr.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*shlex.split(line), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, text=" ".join(out.split()))

    return run


@pytest.fixture
def document(run):
    def document(line, *more):
        done = run(line, *more, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    return document


@pytest.fixture
def regions(tmp_path):
    """Three lists in two regions with very different capture, and a third region with no recapture."""
    rng = np.random.default_rng(0)
    parts = {
        "north": rng.random((900, 3)) < 0.15,
        "south": rng.random((400, 3)) < 0.6,
        "isle": [[0, 0, 1]] * 2,
    }
    frames = [
        pd.DataFrame(y, columns=list("abc"), dtype=int).assign(region=name) for name, y in parts.items()
    ]
    pd.concat(frames).to_csv(tmp_path / "regions.csv", index=False)
    return tmp_path / "regions.csv"
