import csv

import pytest

import qecbench
from made_up import workload
from qecbench.plugins.registry import Registry


def csv_lines(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize(("table", "shots"), [("table 2", 60_000), ("table 3", 10_000)])
def test_trimignos_mwpm_rows_are_reproduced(root, table, shots):
    lines = csv_lines(root / "results" / "published" / "counts.csv")
    lines = [line for line in lines if line["source"] == f"Trimigno, {table}"]
    workloads = [workload(distances=int(x["distance"]), rounds=int(x["rounds"]), p=float(x["p"])) for x in lines]
    rows = qecbench.run("mwpm", workloads=workloads, shots=shots, timing=False)
    assert len(rows) >= 10
    for row, line in zip(rows, lines, strict=True):
        low, high = qecbench.rate_interval(row.errors, row.shots, 0.999)
        assert low < float(line["value"]) < high


@pytest.mark.parametrize("p", [0.001, 0.003])
@pytest.mark.parametrize("distance", [3, 5, 7])
def test_the_main_table_has_every_decoder_that_can_run(root, distance, p):
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    listed = {x["decoder"].partition(":")[0] for x in lines if (x["distance"], x["p"]) == (str(distance), str(p))}
    shipped = ("qecbench_baselines", "qecbench_fpga", "qecbench_gnn", "qecbench_matching", "qecbench_neural")
    names = {name for name, decoder in Registry.load().decoders.items() if decoder.__module__.startswith(shipped)}
    assert len(names) > 20
    for name in names - {"sinter"} - listed:
        with pytest.raises(qecbench.Unsupported):
            qecbench.create_decoder(name, workload(distances=distance, p=p).problem)


def test_every_row_of_the_main_table_is_resolved_to_45_percent_or_says_that_it_is_not(root):
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    assert {line["status"] for line in lines} == {"ok"}
    for line in lines:
        rate = float(line["ler"])
        is_resolved = rate / 1.45 <= float(line["ler_low"]) < float(line["ler_high"]) <= rate * 1.45
        assert is_resolved or "was not reached" in line["notes"], line


def test_the_main_table_has_one_baseline_and_one_rate_for_a_core_and_its_model(root):
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    rates = {(line["distance"], line["p"], line["decoder"]): float(line["ler"]) for line in lines}
    assert len(rates) == len(lines)
    models = {"fpga": "gnn-quantized", "fpga-matching": "beam-matching"}
    for line in lines:
        place, rate = (line["distance"], line["p"]), float(line["ler"])
        assert float(line["vs_baseline"]) == pytest.approx(rate / rates[*place, "mwpm"])
        if model := models.get(line["decoder"].partition(":")[0]):
            assert rate == rates[*place, model]


@pytest.mark.parametrize(("distance", "errors", "shots"), [("7", 3076, 179_681_274), ("9", 3507, 1.733e9)])
def test_the_main_tables_baseline_agrees_with_a_published_direct_count(root, distance, errors, shots):
    """The counts are those of arXiv:2610.26785."""
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    (line,) = (x for x in lines if (x["distance"], x["p"], x["decoder"]) == (distance, "0.001", "mwpm"))
    assert float(line["ler"]) == pytest.approx(errors / shots, rel=0.06)
