import base64
import os
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest

import bayescr as cr
from bayescr.cli import main
from bayescr.errors import SpecificationError, StorageError

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.BayesCRWarning")


class Page(HTMLParser):
    """A report's tags, addresses, text, and the text of its pictures. Also checks that it stands alone."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.pictures, self.text = set(), [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())
        assert not self.tags & {"script", "iframe", "object", "b", "i"}
        assert "url(" not in html and "@import" not in html
        assert "could not be drawn" not in self.text

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for name, value in attributes:
            assert not name.startswith("on")
            assert name not in ("src", "href") or value.startswith("data:")
            if name == "src":
                picture = ElementTree.fromstring(base64.b64decode(value.partition(",")[2]))
                self.pictures.append(" ".join(picture.itertext()))

    def handle_data(self, data):
        self.text += f" {data}"

    @property
    def top(self):
        return self.text.partition("The estimates")[0]


@pytest.fixture(scope="module")
def posterior():
    return cr.Closed(cr.datasets.load("hepatitis"), "Mt").sample(seed=7, progress=False)


def test_the_answer_is_the_average_with_its_caution():
    found = cr.selection.standard_models(cr.datasets.load("cottontail"))
    page, average = Page(cr.report.render(found, level=0.9)), cr.average(found)
    lower, upper = average.interval(0.9)
    assert f"About {average.N:.0f} in the population" in page.top
    assert f"90% interval for the true number runs from {lower:.0f} to {upper:.0f}" in page.top
    assert "N is driven by the choice of model" in page.top
    assert "Edwards and Eberhardt" in page.text and f"bayescr {cr.__version__}" in page.text


def test_a_misfit_is_said_at_the_top_and_a_loaded_result_gives_the_same_page(posterior, tmp_path):
    fit = posterior.model.fit()
    html = cr.report.render([fit, fit.model.fit("bias_corrected"), posterior])
    page = Page(html)
    assert "do not look like the real data" in page.top and "The data reject" in page.top
    assert "with seed 7" in page.text
    assert any("Profile likelihood" in picture for picture in page.pictures)
    posterior.save(tmp_path / "posterior.nc")
    assert (
        cr.report.render([fit, fit.model.fit("bias_corrected"), cr.load(tmp_path / "posterior.nc")]) == html
    )


def test_a_failed_posterior_is_never_the_answer(posterior):
    failed = replace(posterior, diagnostics=replace(posterior.diagnostics, rhat=1.4))
    assert "No estimate can be quoted" in Page(cr.report.render(failed)).top
    fit = cr.Closed(posterior.model.data, "Mth").fit()
    top = Page(cr.report.render([failed, fit])).top
    assert f"At least about {fit.N:.0f}" in top and "do not quote" in top


def test_users_text_stays_text_in_a_report_by_stratum(tmp_path, capsys):
    lists, places = ["<b>one</b>", r"$\two$", "_3"], ["<script>alert(1)</script>", '"><i onclick=x>']
    frame = cr.datasets.load("hepatitis").to_frame().set_axis([*lists, "count"], axis=1)
    frame = frame.merge(pd.DataFrame({"<i>place": places}), how="cross")
    frame.loc[len(frame)] = [0, 0, 1, 2, "{{ 6 * 7 }}"]
    frame.to_csv(source := tmp_path / "a&b.csv", index=False)
    flags = ["--by", "<i>place", "--model", "Mt", "--no-sample", "--report", str(tmp_path / "r.html")]
    assert main(["estimate", str(source), *flags]) == 0
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert all(text in page.text for text in (*places, "<i>place", "{{ 6 * 7 }}", "a&b.csv"))
    assert all(text in " ".join(page.pictures) for text in (*places, *lists))
    assert "At least" in page.top and "The total is incomplete" in page.top
    assert sorted(os.listdir(tmp_path)) == ["a&b.csv", "r.html"]


def test_each_sampled_stratum_is_checked(posterior):
    frame = posterior.model.data.to_frame().merge(pd.DataFrame({"site": ["east", "west"]}), how="cross")
    strata = cr.by_stratum(cr.read(frame), "site", posterior.model, method="posterior", seed=1)
    page = Page(cr.report.render(strata, title="<b>Sites"))
    assert "<b>Sites" in page.top and f"About {strata.N:.0f}" in page.top
    assert "In east, west: Data simulated from Mt do not look like" in page.top


def test_the_other_families_get_their_own_plots(reference):
    classes = cr.selection.class_numbers(cr.datasets.load("congenital"), (1, 2), main="rasch")
    assert any("Class 1" in picture for picture in Page(cr.report.render(classes)).pictures)
    rates = cr.lagged.select(cr.read(reference / "lagged_emigration.csv"), ["A", "B"], bootstrap=30)
    page = Page(cr.report.render(rates))
    assert "present at a time" in page.top and "Mean stay" in page.text and "ranked by CLICa" in page.text
    assert any("Lagged identification rate" in picture for picture in page.pictures)
    assert "D: emigration" in page.text and "B (emigration)" in page.text and "±" in page.text
    from_pairs = cr.LaggedRate(rates.best.model.pairs(), "B").fit()
    assert "A pairwise table does not say" in Page(cr.report.render(from_pairs)).top


def test_results_of_different_data_are_refused():
    with pytest.raises(SpecificationError, match="one data set"):
        cr.report.render([cr.Closed(cr.datasets.load(name)).fit() for name in ("seber", "taxicabs")])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        cr.report.write(cr.Closed(cr.datasets.load("taxicabs")).fit(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
