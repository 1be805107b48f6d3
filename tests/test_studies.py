import csv

import pytest

import qecbench
from made_up import workload
from qecbench.plugins.registry import Registry


def csv_lines(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize(("study", "shots"), [("trimigno-circuit", 60_000), ("trimigno-one-round", 10_000)])
def test_trimignos_mwpm_rows_are_reproduced(cli, root, study, shots):
    lines = [line for line in csv_lines(root / "results" / "published" / "trimigno.csv") if line["study"] == study]
    published = {(int(line["distance"]), int(line["rounds"]), float(line["p"])): float(line["ler"]) for line in lines}
    rows = cli(f"run --shots {shots} --format json --config", root / "results" / study / "study.toml").rows
    assert len(rows) == len(published) >= 10
    for row in rows:
        low, high = qecbench.rate_interval(row["errors"], row["shots"], 0.999)
        assert low < published[row["distance"], row["rounds"], row["p"]] < high


@pytest.mark.parametrize("p", [0.001, 0.003])
@pytest.mark.parametrize("distance", [3, 5, 7])
def test_the_main_table_has_every_decoder_that_can_run_or_says_why_not(root, distance, p):
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    lines += csv_lines(root / "results" / "main" / "dropped.csv")
    listed = {line["decoder"] for line in lines if (line["distance"], line["p"]) == (str(distance), str(p))}
    shipped = ("qecbench_baselines", "qecbench_fpga", "qecbench_gnn", "qecbench_matching", "qecbench_neural")
    names = {name for name, decoder in Registry.load().decoders.items() if decoder.__module__.startswith(shipped)}
    assert len(names) > 20
    for name in names - {"sinter"} - listed:
        with pytest.raises(qecbench.Unsupported):
            qecbench.create_decoder(name, workload(distances=distance, p=p).problem)


def test_every_row_of_the_main_table_is_resolved_to_45_percent(root):
    lines = csv_lines(root / "results" / "main" / "leaderboard.csv")
    assert {line["status"] for line in lines} == {"ok"}
    for line in lines:
        rate = float(line["ler"])
        assert rate / 1.45 <= float(line["ler_low"]) < float(line["ler_high"]) <= rate * 1.45, line


def test_the_slow_decoders_are_divided_by_a_baseline_that_direct_sampling_confirms(root):
    baseline, *others = csv_lines(root / "results" / "slow-decoders" / "leaderboard.csv")
    (direct,) = (
        line
        for line in csv_lines(root / "results" / "main" / "leaderboard.csv")
        if (line["decoder"], line["distance"], line["p"], line["estimator"]) == ("mwpm", "7", "0.001", "monte-carlo")
    )
    assert float(direct["ler_low"]) < float(baseline["ler"]) < float(direct["ler_high"])
    for line in others:
        assert float(line["vs_baseline"]) == pytest.approx(float(line["ler"]) / float(baseline["ler"]))
