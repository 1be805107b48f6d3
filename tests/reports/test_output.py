import csv
import dataclasses
import io
import json
from unittest import mock
from xml.etree import ElementTree

import markdown_it
import numpy as np
import pytest

import qecbench
from made_up import counted, shot_by_shot
from qecbench.reports.analysis import Analysis
from qecbench.reports.drawing import pareto_front
from qecbench.reports.html import write_report
from qecbench.reports.plots import figures
from qecbench.reports.rows import make_rows
from qecbench.store.timing import Timing

HOSTILE = "=1+1 | <script>alert(1)</script> [x](y) *b* $\\frac$ \x1b[31m\nnext"


def row(**fields):
    known = {"workload": "surface", "distance": 7, "rounds": 7, "p": 0.001, "decoder": "gnn-quantized", "status": "ok"}
    known |= {"shots": 10**7, "errors": 12345, "ler": 1.2e-3, "ler_low": 1.1e-3, "ler_high": 1.3e-3, "baseline": "mwpm"}
    known |= {"vs_baseline": 0.8, "vs_low": 0.7, "vs_high": 0.9, "batch_us": 0.123, "cycles_mean": 68.1}
    known |= {"latency_p50_us": 123.0, "latency_p99_us": 1234.0, "cycles_max": 203, "hw_latency_ns": 974.4}
    return qecbench.Row(**known | fields)


def test_the_default_table_is_one_table_of_120_columns():
    lines = qecbench.format_rows([row(distance=d, rounds=d) for d in (3, 5, 7)]).splitlines()
    assert len(lines) == 4 + 3 and max(map(len, lines)) <= 120
    assert lines[-1].split()[:6] == ["7", "gnn-quantized", "10,000,000", "12,345", "1.20e-3", "[1.10,1.30]"]


def test_a_narrow_terminal_gets_the_same_cells_in_two_tables():
    rows = [
        row(distance=d, rounds=d, estimator=estimator, shots_drawn=10**8, clock_source="assumed", clock_ns=4.8)
        for d, estimator in ((3, "monte-carlo"), (5, "hybrid"), (7, "reference"))
    ]
    wide, narrow = (qecbench.format_rows(rows, width=width).rpartition("\n\n")[0] for width in (130, 80))
    assert (wide.count("decoder"), narrow.count("decoder")) == (1, 2)
    assert max(map(len, narrow.splitlines())) <= 80
    assert set(narrow.split()) == set(wide.split()) and "clock=assumed" in narrow


def test_the_command_line_fits_the_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    flags = "run --decoders mwpm,lookup --distances 3 --rounds 1 --p 0.01 --shots 1000 --no-timing --workers 1"
    assert max(map(len, cli(flags).out.splitlines())) > 60
    monkeypatch.setattr("qecbench.reports.layout.sys", mock.Mock(**{"stdout.isatty.return_value": True}))
    assert max(map(len, cli(flags).out.splitlines())) <= 60


def test_long_names_still_fit():
    rows = [row(workload="w" * 150, decoder="d" * 200, reason="r" * 300), row(p=0.00123456, rounds=1000)]
    assert max(map(len, qecbench.format_rows(rows).splitlines())) <= 120


@pytest.mark.parametrize("width", [70, 80, 100])
def test_a_long_name_is_wrapped_and_no_number_is(width):
    rows = [row(decoder="mwpm"), row(decoder="native:source=" + "folder/" * 9 + "mine.cpp")]
    text = qecbench.format_rows(rows, width=width)
    assert max(map(len, text.splitlines())) <= width
    assert text.split().count("[1.10,1.30]") == text.split().count("10,000,000") == 2


def test_a_command_in_a_note_stays_on_one_line():
    command = "qecbench fpga replay mine --events " + ",".join(map(str, range(60)))
    assert f"  {command}" in qecbench.format_rows([row(reason=f"run:\n{command}")], width=80).splitlines()


def test_zero_errors_show_the_bound():
    assert "< 3.7e-4" in qecbench.format_rows(make_rows([counted(10_000, 0)]))


def test_a_tiny_time_keeps_its_digits():
    timing = Timing(batch_us=[2.34e-5], single_us=[1.0])
    assert make_rows([shot_by_shot([0, 1], timing=timing)])[0].batch_us == 2.34e-5


def test_csv_and_json_have_the_same_fields_and_null_is_not_zero():
    rows = [row(batch_us=None)]
    (from_csv,), (from_json,) = (
        csv.DictReader(io.StringIO(qecbench.format_rows(rows, "csv"))),
        json.loads(qecbench.format_rows(rows, "json")),
    )
    assert list(from_csv) == list(from_json)
    assert (from_csv["batch_us"], from_json["batch_us"]) == ("", None)


def test_users_text_stays_text():
    rows = [row(workload=HOSTILE, decoder=HOSTILE, reason=HOSTILE)]
    assert "\x1b" not in qecbench.format_rows(rows)
    assert next(csv.DictReader(io.StringIO(qecbench.format_rows(rows, "csv"))))["decoder"] == "'" + HOSTILE
    page = markdown_it.MarkdownIt().enable("table").render(qecbench.format_rows(rows, "markdown"))
    assert page.count("<td") == 16 and "=1+1 | &lt;script&gt;alert(1)&lt;/script&gt; [x](y) *b* $\\frac$" in page
    assert not any(tag in page for tag in ("<script", "<a ", "<em"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("doubts", [[0.4, 1e-4], [0.0, 0.0]], ids=["discarded first", "never expected"])
def test_a_single_error_leaves_panels_empty_and_they_are_still_drawn(doubts):
    failed = np.arange(500) == 0
    records = [shot_by_shot(failed, "mine", confidence=1 - np.where(failed, *doubts))]
    drawn = dict(figures(Analysis(records, make_rows(records))))
    assert set(drawn) == {"calibration", "post-selection"}
    for figure in drawn.values():
        figure.savefig(io.BytesIO(), format="svg")
        assert min(*figure.axes[0].get_xlim(), *figure.axes[0].get_ylim()) > 0
    assert [text.get_text() for text in drawn["post-selection"].axes[0].texts] == ["too few errors to draw"]


@pytest.mark.parametrize("errors", [(1120, 1360), (80_500, 80_900)])
def test_a_narrow_axis_has_labels_and_a_legend_keeps_options_whole(errors):
    name = "fpga-matching:window=6:device=ecp5-85f:round_ns=1000"
    records = [counted(10**8, count, name, distance=d) for d, count in zip((3, 5), errors, strict=True)]
    figure = dict(figures(Analysis(records, make_rows(records))))["rate-vs-distance"]
    figure.draw_without_rendering()
    low, high = figure.axes[0].get_ylim()
    ticks = [tick for tick in figure.axes[0].get_yticklabels() if low <= tick.get_position()[1] <= high]
    assert len(ticks) >= 2
    assert [float(tick.get_text()) for tick in ticks] == pytest.approx([tick.get_position()[1] for tick in ticks])
    (entry,) = figure.legends[0].get_texts()
    assert entry.get_text().split() == ["fpga-matching:window=6:", "device=ecp5-85f:", "round_ns=1000"]


def test_an_axis_with_one_power_of_ten_labels_the_ticks_around_it():
    records = [counted(10**8, count, distance=d) for d, count in ((3, 60_000), (5, 1500))]
    figure = dict(figures(Analysis(records, make_rows(records))))["rate-vs-distance"]
    figure.draw_without_rendering()
    assert {"2e-5", "5e-5", "2e-4", "5e-4"} <= {tick.get_text() for tick in figure.axes[0].get_yticklabels(minor=True)}


def test_a_second_estimator_at_one_point_does_not_break_a_curve():
    records = [counted(10**6, 100, distance=d, p=p) for d in (5, 3) for p in (0.001, 0.002)]
    rows = make_rows(records)
    second = dataclasses.replace(rows[0], estimator="rare-event")
    figure = dict(figures(Analysis([*records, records[0]], [*rows, second])))["rate-vs-p"]
    curves = [(curve.get_label().strip(), len(curve[0].get_xdata())) for curve in figure.axes[0].containers]
    assert curves == [("a (monte-carlo) d=3", 2), ("a (monte-carlo) d=5", 2), ("a (rare-event) d=5", 1)]


def test_every_plot_and_the_page(tmp_path):
    rng = np.random.default_rng(0)
    doubt = rng.uniform(0, 0.3, 4000)
    records = [
        counted(10**6, errors, distance=d, p=p) for d, p, errors in ((3, 0.002, 900), (5, 0.001, 0), (5, 0.002, 70))
    ]
    records += [counted(10**6, 1000 * r, rounds=r, p=0.002) for r in (6, 9)]
    name = HOSTILE.replace("\x1b", "")
    records.append(
        shot_by_shot(rng.random(4000) < doubt, name, confidence=1 - doubt, cycles=rng.integers(99, size=4000))
    )
    results, pictures = Analysis(records, make_rows(records, "none")), []
    for title, figure in figures(results):
        figure.savefig(tmp_path / f"{title}.svg")
        pictures.append(tmp_path / f"{title}.svg")
        ElementTree.parse(pictures[-1])
    assert [picture.stem for picture in pictures] == [
        *("rate-vs-p", "rate-vs-p-by-distance", "rate-vs-distance", "rate-vs-rounds", "accuracy-vs-latency"),
        *("latency-tails", "calibration", "post-selection"),
    ]
    write_report(results, [], pictures, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<script>") == 1 and page.count('src="data:') == page.count("src=") == 8


def test_each_column_of_the_report_is_whole_and_sorts_by_what_it_shows(tmp_path):
    records = [counted(1000, 5, "a")]
    rows = [
        row(
            **{"estimator": "hybrid", "shots": 100, "shots_drawn": 900, "errors": 1, "errors_seen": 9, "discards": 25},
            **{"ler": 0.01, "ler_low": 0.005, "ler_high": 0.02, "batch_us": 2.0, "latency_p50_us": 3.0},
            **{"cycles_mean": 4.0, "cycles_max": 5, "hw_latency_ns": 24.0, "clock_source": "assumed"},
        )
    ]
    with mock.patch.object(Analysis, "sections", return_value=[]):
        write_report(Analysis(records, rows), [], [], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    table = ElementTree.fromstring(page[page.index("<table>") : page.index("</table>")] + "</table>")
    headers = [button.text.split()[0] for button in table.iter("button")]
    cells = dict(zip(headers, table.iter("td"), strict=True))
    keys = {header: cell.get("data-key") for header, cell in cells.items()}
    assert [keys[name] for name in ("estimator", "shots", "errors", "discards")] == ["hybrid", "900", "9", "0.25"]
    assert [keys[name] for name in ("logical", "batch", "single", "cycles")] == ["0.01", "2.0", "3.0", "4.0"]
    assert (keys["max"], cells["clock"].text) == ("24.0", "assumed")


def test_the_pareto_front():
    assert pareto_front([(3, 1), (1, 5), (2, 6), (2, 2), (4, 1)]) == [(1, 5), (2, 2), (3, 1)]


def test_a_terminal_gets_every_reason_and_at_most_four_lines_of_other_notes():
    rows = [row(decoder=f"d{n}", notes=["the same remark", f"remark {n}"], settings={"order": n}) for n in range(6)]
    rows += [row(decoder=f"s{n}", status="skipped", reason=f"reason {n}") for n in range(5)]
    lines = qecbench.format_rows(rows).rpartition("\n\n")[2].splitlines()
    assert [f"reason {n}" in line for n, line in enumerate(lines[:5])] == [True] * 5 and len(lines) == 5 + 4
    assert "d0, d1, d2, d3, d4, d5 on" in "".join(lines) and "more: see --format markdown" in lines[-1]
    page = qecbench.format_rows(rows, "markdown")
    assert all(f"remark {n}" in page for n in range(6)) and page.count("the same remark") == 1
