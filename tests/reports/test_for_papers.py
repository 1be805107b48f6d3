import dataclasses

import pytest
from matplotlib.figure import Figure

import qecbench
from made_up import counted
from qecbench.reports.analysis import Analysis
from qecbench.reports.plots import figures
from qecbench.reports.rows import make_rows
from qecbench.reports.sections import format_sections


def curves(decoders, distances):
    """They cross at p = 0.01."""
    stored = [
        counted(10**8, round(1e6 * (p / 0.01) ** ((d + 1) / 2)), name, distance=d, p=p)
        for name in decoders
        for d in distances
        for p in (0.005, 0.008, 0.0125)
    ]
    return Analysis(stored, make_rows(stored))


def colours(ax):
    return [curve[0].get_color() for curve in ax.containers]


def test_five_distances_get_five_colours_and_the_threshold_is_marked():
    drawn = dict(figures(curves("ab", (3, 5, 7, 9, 11))))
    assert [ax.get_title().rpartition(": ")[2] for ax in drawn["rate-vs-p"].axes] == ["a", "b"]
    for ax in drawn["rate-vs-p"].axes:
        assert len(set(colours(ax))) == 5
        assert [(text.get_text(), text.get_position()[0]) for text in ax.texts] == [
            ("threshold 0.0100", pytest.approx(0.01, rel=1e-3))
        ]
    assert [len(set(colours(ax))) for ax in drawn["rate-vs-p-by-distance"].axes] == [2] * 5


def test_no_panel_has_more_than_eight_curves_and_none_is_lost():
    names = [f"decoder{n}" for n in range(17)]
    for kind, figure in figures(curves(names, (3, 5))):
        assert max(len(ax.containers) for ax in figure.axes) <= 8
        if kind != "rate-vs-p":
            shown = [{text.get_text().split()[0] for text in ax.get_legend().get_texts()} for ax in figure.axes]
            assert set.union(*shown) == set(names) and set.intersection(*shown) == {"decoder0"}


def test_a_fit_names_what_it_leaves_out():
    stored = [counted(10**6, errors, distance=d) for d, errors in ((3, 900), (5, 100), (7, 4), (9, 0))]
    sections = Analysis(stored, make_rows(stored)).sections(["lambda"])
    (line,) = sections[0].lines
    assert (line["points"], line["left_out"]) == (2, "d=7 (too few errors); d=9 (too few errors)")
    assert "d=7 (too few errors)" in format_sections(sections, "latex")


def test_the_rate_per_round_has_an_interval():
    (row,) = make_rows([counted(1000, 100, rounds=4)])
    for end in ("low", "high"):
        assert (1 - (1 - 2 * row[f"ler_per_round_{end}"]) ** 4) / 2 == pytest.approx(row[f"ler_{end}"])


def test_latex_has_numbers_as_mathematics_and_names_as_text():
    rows = make_rows([counted(10**6, 783, r"[a]_\input{x}%&"), counted(10**6, 0, "1e5")])
    lines = qecbench.format_rows([dataclasses.replace(rows[0], notes=["x\n^^M\\y"]), rows[1]], "latex").splitlines()
    assert [line for line in lines if line.endswith("rule")] == [r"\toprule", r"\midrule", r"\bottomrule"]
    first, second = (line.split(" & ") for line in lines[lines.index(r"\midrule") + 1 :][:2])
    assert first[:4] == [
        r"{[}a]\_\textbackslash{}input\{x\}\%\&",
        "$1{,}000{,}000$",
        "$783$",
        r"$7.83\,[7.29, 8.40] \times 10^{-4}$",
    ]
    assert (second[0], second[3]) == ("1e5", r"$< 3.7 \times 10^{-6}$")
    assert lines[-1].startswith("% ") and lines[-1].endswith(r"x ^ ^M\y")


def test_fits_and_plots_from_python(tmp_path):
    flags = {"code": "repetition", "distances": [3, 5], "p": [0.03, 0.06], "shots": 5000, "timing": False}
    qecbench.run("mwpm", out=tmp_path, workers=1, **flags)
    fits = qecbench.analyze(tmp_path, ["lambda", "exponent"], p=0.03)
    assert [len(lines) for lines in fits.values()] == [1, 2] and fits["lambda"][0]["lambda"] > 1
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert qecbench.plot(tmp_path, "rate-vs-p", left) is figure
    qecbench.plot(tmp_path, "rate-vs-distance", right, where=lambda row: row.p > 0.05)
    assert (len(left.containers), len(right.containers)) == (2, 1)
    assert len(qecbench.plot(tmp_path, "rate-vs-distance").axes) == 2
    for kind, message in (("rate-vs-distance", "has 2 panels"), ("calibration", "They allow"), ("x", "unknown plot")):
        with pytest.raises(qecbench.InputError, match=message):
            qecbench.plot(tmp_path, kind, left)
