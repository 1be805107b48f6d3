import pytest
import torch

import qecbench


@pytest.mark.slow
def test_the_published_gru_weights_make_their_107_errors(cli, third_party_data, tmp_path):
    folder, out = third_party_data / "gnn-gru", tmp_path / "d3.safetensors"
    assert (
        cli("import-weights --from gnn-gru --distance 3 --window 5", folder / "distance3.pt", "--out", out).status == 0
    )
    files = {"circuit": folder / "d3.stim", "dets": folder / "d3_dets.b8", "obs": folder / "d3_obs.b8"}
    mwpm, imported = qecbench.run(["mwpm", f"gnn-gru:checkpoint={out}"], timing=False, shots=3000, **files)
    assert mwpm.errors == 151 and imported.errors == pytest.approx(107, abs=2)


@pytest.mark.parametrize(
    ("flags", "message"), [("--window 2", "does not have that project's layers"), ("", "--window")]
)
def test_other_weights_and_a_missing_window_are_refused(cli, tmp_path, flags, message):
    torch.save({"weight": torch.zeros(3)}, tmp_path / "w.pt")
    outcome = cli(f"import-weights --from gnn-gru --distance 3 {flags}", tmp_path / "w.pt", "--out", tmp_path / "o")
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "o").exists()
