"""The page and the figures that every report shares."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd

from experiments.reports import Figure, Findings, Report, Section, Table, Text, new_figure
from experiments.reports.page import render
from experiments.reports.page.images import draw_all
from experiments.reports.page.tables import lay_out
from experiments.reports.phrases import text

AWKWARD = r'"><script>x</script> & $\nosuch{$ 鯨'


def make_files():
    figure, axes = new_figure()
    axes.bar([AWKWARD, "b"], [1, 5000], label=AWKWARD)
    axes.set(xlabel=AWKWARD, title=AWKWARD, yscale="log")
    axes.legend()
    table = Table(pd.DataFrame({AWKWARD: [AWKWARD]}), AWKWARD)
    blocks = [Findings([AWKWARD]), Text(AWKWARD), table, Figure("bars", figure, AWKWARD)]
    record = {"settings": {"a": {"b": AWKWARD}}, "warnings": [AWKWARD], "versions": {"x": "1"}}
    return render(Report(AWKWARD, [AWKWARD], [Section(AWKWARD, blocks)]), record), axes


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_the_page_is_self_contained_repeatable_and_shows_text_as_text():
    files, axes = make_files()
    page = Page(files["report.html"])
    assert [text.strip() for text in page.texts].count(AWKWARD) == 12
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    (image,) = [attributes for tag, attributes in page.tags if tag == "img"]
    assert image["alt"] == AWKWARD and image["src"].startswith("data:image/png;base64,")
    assert files["bars.png"].startswith(b"\x89PNG")
    assert AWKWARD in ElementTree.fromstring(files["bars.svg"]).itertext()
    assert {"10", "1,000"} <= {label.get_text() for label in axes.get_yticklabels()}
    assert make_files()[0] == files


def test_the_chosen_picture_opens_the_page_and_only_long_tables_fold():
    figures = [Figure(name, new_figure()[0], name) for name in ("first", "best")]
    tables = [Table(pd.DataFrame({"r0": range(rows)}), f"{rows} of ours") for rows in (12, 13)]
    report = Report("T", ["Found."], [Section("S", [Text("Method."), *figures, *tables])], "best")
    page = render(report, {"settings": {}, "warnings": [], "versions": {}})["report.html"].decode()
    marks = ('alt="best"', "Found.", "Method.", 'alt="first"', "<figcaption>12", "<summary>13")
    places = [page.index(mark) for mark in marks]
    assert places == sorted(places) and page.count("<img") == 2


def test_an_estimate_shares_a_cell_with_its_limits_and_a_users_names_are_kept():
    frame = pd.DataFrame({"stock": ["r0", "sigma_f"], "true_msyr_se": [0.001, 0.002]})
    frame = frame.assign(K=[20000.4, None], K_lower=[900.0, None], K_upper=[31000.0, None])
    assert [each[:3] for each in lay_out(Table(frame.assign(reachable=[True, False]), ""))] == [
        ("Stock", "", ["r0", "sigma_f"]),
        ("Rate of highest yield, true, standard error", "MSYR, per year", ["0.001", "0.002"]),
        ("Carrying capacity", "K, whales", ["20,000 (900 to 31,000)", ""]),
        ("Reachable", "", ["yes", "no"]),
    ]


def test_a_small_value_never_passes_for_zero():
    values = [(0.0002, ".3f"), (-0.0, ".2f"), (0.00004, ".1%"), (float("nan"), ".2f")]
    assert [text(*each) for each in values] == ["0.0002", "0.00", "0.004%", ""]


def test_workers_draw_the_same_bytes(monkeypatch):
    def figures():
        made = [new_figure(1, columns, squeeze=False) for columns in (1, 2)]
        for _, panels in made:
            panels[0, 0].semilogy([1, 50], "o-", label="a")
            panels[0, 0].legend()
        return [figure for figure, _ in made]

    monkeypatch.setattr("experiments.reports.page.images._PANELS_FOR_WORKERS", 0)
    assert draw_all(figures(), 2) == draw_all(figures(), 1)
