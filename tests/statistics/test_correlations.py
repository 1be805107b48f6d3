import shlex

import numpy as np
import pytest
import stim

import qecbench
from made_up import workload
from qecbench.statistics.correlations import fit_model
from qecbench.workloads.faults import combined


def test_the_fit_recovers_the_true_probabilities_within_their_errors():
    template, rng = workload(distances=3, p=0.004).problem.dem, np.random.default_rng(0)
    faults, errors = {}, list(qecbench.decomposed_errors(template))
    for _, parts in errors:  # errors with the same detectors cannot be told apart, so they get one factor
        faults.setdefault(combined(parts), rng.uniform(0.4, 2.5))
    truth = np.array([p * faults[combined(parts)] for p, parts in errors])
    model = stim.DetectorErrorModel("\n".join(qecbench.error_line(p, e[1]) for p, e in zip(truth, errors, strict=True)))
    fitted = fit_model(template, model.compile_sampler(seed=1).sample(300_000, bit_packed=True)[0])
    scores = (fitted.probabilities - truth) / fitted.errors
    assert np.mean(np.abs(scores) < 2) > 0.9 and 0.6 < scores.std() < 1.25 and abs(scores.mean()) < 0.25
    assert np.median(fitted.errors / truth) < 0.15
    written = stim.DetectorErrorModel(fitted.text())
    assert [e[1] for e in qecbench.decomposed_errors(written)] == [e[1] for e in errors]
    assert written.get_detector_coordinates() == template.get_detector_coordinates()


def test_the_command_reads_no_observable_and_no_held_out_shot_and_its_advice_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "error({}) D0 L0\nerror({}) D0 D1\nerror({}) D1"
    (tmp_path / "m.dem").write_text(text.format(0.01, 0.1, 0.1))
    events, flips, _ = stim.DetectorErrorModel(text.format(0.2, 0.02, 0.02)).compile_sampler(seed=0).sample(8000)
    bits = np.hstack([events, flips])
    qecbench.pack(bits).tofile("all.b8")
    bits[:, 2], bits[6000:] = 0, 1
    qecbench.pack(bits).tofile("spoiled.b8")
    advice = cli("estimate-dem --dem m.dem --dets all.b8 --holdout 0.25 --out fit.dem").out.splitlines()[-1]
    assert (
        qecbench.estimate_dem(dem="m.dem", dets="spoiled.b8", holdout=0.25).text == (tmp_path / "fit.dem").read_text()
    )
    (fitted,) = cli(shlex.join(shlex.split(advice)[1:]), "--no-timing --format json").rows
    (unfitted,) = qecbench.run("mwpm", dem="m.dem", dets="all.b8", skip_shots=6000, timing=False)
    assert fitted["shots"] == 2000 and fitted["errors"] < unfitted.errors / 5


def test_a_fitted_prior_helps_on_the_recorded_experiment(third_party_data, tmp_path):
    flags = {"experiment": third_party_data / "recorded-d3"}
    fitted = qecbench.estimate_dem(holdout=0.5, **flags)
    (tmp_path / "fit.dem").write_text(fitted.text)
    chosen = [
        workload(skip_shots=fitted.held_out.start, prior=prior, **flags) for prior in (None, tmp_path / "fit.dem")
    ]
    own, better = qecbench.run("mwpm", workloads=chosen, timing=False)
    assert better.errors == pytest.approx(3820, abs=20) and own.errors == 3909
