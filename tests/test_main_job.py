import re

from qecbench.api.run import DEFAULT_DECODERS


def test_the_main_job_from_the_command_to_the_plots(cli, tmp_path):
    """With a smaller array than the default one, which takes a minute to build."""
    decoders = DEFAULT_DECODERS.replace("fpga", "fpga:multipliers=256")
    outcome = cli(
        f"run --decoders {decoders} --distances 3 --p 0.004 --max-errors 5 --estimator auto --format json --out",
        tmp_path,
    )
    *software, core = outcome.rows
    assert outcome.status == 0 and [row["status"] for row in outcome.rows] == ["ok"] * 5
    assert all(row["batch_us"] > 0 and row["latency_p50_us"] > 0 and row["errors"] >= 5 for row in software)
    assert core["agreed"] == core["compared"] > 0 and core["cycles_max"] > 0 and core["batch_us"] is None
    assert cli("plot", tmp_path).status == 0 and list(tmp_path.rglob("*.png")) and list(tmp_path.rglob("*.html"))


def test_a_workload_that_no_default_decoder_takes_gets_a_decoder_that_does(cli):
    command = "run --code bb72 --noise code-capacity --shots 10 --no-timing --format json"
    skipped = cli(command)
    assert {row["status"] for row in skipped.rows} == {"skipped"}
    advice = re.search(r"Try (--decoders [a-z-]+)", skipped.err)[1]
    advised = cli(f"{command} {advice}")
    assert [row["status"] for row in advised.rows] == ["ok"] and "Try" not in advised.err
