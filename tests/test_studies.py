import csv

import pytest

import qecbench


@pytest.mark.parametrize(("study", "shots"), [("trimigno-circuit", 60_000), ("trimigno-one-round", 10_000)])
def test_trimignos_mwpm_rows_are_reproduced(cli, root, study, shots):
    with (root / "results" / "published" / "trimigno.csv").open() as file:
        lines = [line for line in csv.DictReader(file) if line["study"] == study]
    published = {(int(line["distance"]), int(line["rounds"]), float(line["p"])): float(line["ler"]) for line in lines}
    rows = cli(f"run --shots {shots} --format json --config", root / "results" / "studies" / f"{study}.toml").rows
    assert len(rows) == len(published) >= 10
    for row in rows:
        low, high = qecbench.rate_interval(row["errors"], row["shots"], 0.999)
        assert low < published[row["distance"], row["rounds"], row["p"]] < high
