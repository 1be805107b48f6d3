"""The manual's examples, run as they are written."""

import pkgutil
import re
import subprocess
import sys

import pytest

from qecbench.cli.main import cli


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL)


def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def test_the_tutorial_shows_the_example_as_it_is(root):
    tutorial = (root / "docs" / "plugins.md").read_text()
    assert (root / "plugins" / "example" / "qecbench_example.py").read_text() in tutorial


def test_the_python_example_runs(root, tmp_path):
    (example,) = blocks(root / "docs" / "running.md", "python")
    assert "mwpm-correlated" in subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)


def test_the_streaming_example_runs(root, capsys):
    exec(next(block for block in blocks(root / "docs" / "plugins.md", "python") if ".stream(" in block), {})
    assert capsys.readouterr().out.count("]") == 11


def test_the_rtl_tutorial_gives_a_hardware_row(root, tmp_path, cli):
    page = root / "docs" / "rtl-plugins.md"
    (tmp_path / "parity.sv").write_text(blocks(page, "systemverilog")[0])
    (tmp_path / "parity.py").write_text(blocks(page, "python")[0])
    (tmp_path / "m.dem").write_text("error(0.3) D0 L0\nerror(0.3) D1 L0\nerror(0.3) D1 D2")
    flags = "run --decoders parity --shots 500 --format json --dem"
    (row,) = cli(flags, tmp_path / "m.dem", "--plugin", tmp_path / "parity.py").rows
    assert (row["status"], row["errors"], row["cycles_max"]) == ("ok", 0, 0)


def test_every_documented_command_parses(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [
        line for page in pages(root) for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()
    ]
    commands = [line.partition("#")[0].split()[1:] for line in lines if line.startswith("qecbench ")]
    assert len(commands) > 20
    for words in commands:
        command, context = cli, cli.make_context("qecbench", ["run"])
        while hasattr(command, "get_command"):
            command = command.get_command(context, words.pop(0))
        command.make_context("qecbench", words[: words.index(">")] if ">" in words else words)


@pytest.mark.parametrize(
    ("page", "fields"), [("results.md", "qecbench:Row"), ("training.md", "qecbench_neural.recipe:Recipe")]
)
def test_every_field_is_documented(root, page, fields):
    text = (root / "docs" / page).read_text()
    assert not [name for name in pkgutil.resolve_name(fields).__dataclass_fields__ if f"`{name}`" not in text]


def test_links_lead_somewhere(root):
    for page in pages(root):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
