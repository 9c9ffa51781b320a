from dataclasses import replace

import pytest

import bayescr as cr
from bayescr.errors import ConvergenceWarning


class Brief(cr.Closed):
    """Too few draws by default for an ESS of 400, and enough at four times as many."""

    @property
    def sampler(self):
        return replace(super().sampler, draws=80)


MODEL = Brief(cr.datasets.load("taxicabs"), "M0")


def test_an_unsettled_run_is_repeated_four_times_as_long(capsys):
    posterior = MODEL.sample(seed=1)
    assert (posterior.settings["draws"], len(posterior.draws()), posterior.ok) == (320, 1280, True)
    assert capsys.readouterr().err.count("Sampling again with 320 draws") == 1


def test_draws_that_the_user_chose_are_kept():
    with pytest.warns(ConvergenceWarning, match="too few effective draws"):
        assert MODEL.sample(draws=80, seed=1, progress=False).settings["draws"] == 80
