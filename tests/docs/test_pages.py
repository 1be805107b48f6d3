"""The manual agrees with the code."""

import pkgutil
import re

import pytest

import qecbench
import qecbench_fpga


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL)


def pages(root):
    return [*root.glob("*.md"), *(root / "results").rglob("README.md"), *sorted((root / "docs").glob("*.md"))]


def test_the_tutorial_shows_the_example_as_it_is(root):
    tutorial = (root / "docs" / "plugins.md").read_text()
    assert (root / "plugins" / "example" / "qecbench_example.py").read_text() in tutorial


@pytest.mark.slow
def test_the_rtl_tutorial_gives_a_hardware_row(root, tmp_path, cli):
    page = root / "docs" / "rtl-plugins.md"
    (tmp_path / "parity.sv").write_text(blocks(page, "systemverilog")[0])
    (tmp_path / "parity.py").write_text(blocks(page, "python")[0])
    (tmp_path / "m.dem").write_text("error(0.3) D0 L0\nerror(0.3) D1 L0\nerror(0.3) D1 D2")
    flags = "run --decoders parity --shots 500 --format json --dem"
    (row,) = cli(flags, tmp_path / "m.dem", "--plugin", tmp_path / "parity.py").rows
    assert (row["status"], row["errors"], row["cycles_max"]) == ("ok", 0, 0)


@pytest.mark.parametrize(
    ("page", "fields"), [("results.md", "qecbench:Row"), ("training.md", "qecbench_neural.training.recipe:Recipe")]
)
def test_every_field_is_documented(root, page, fields):
    text = (root / "docs" / page).read_text()
    assert not [name for name in pkgutil.resolve_name(fields).__dataclass_fields__ if f"`{name}`" not in text]


def test_the_api_reference_has_every_exported_name(root):
    listed = re.findall(r":: (\S+)", (root / "docs" / "api.md").read_text())
    exported = [f"{module.__name__}.{name}" for module in (qecbench, qecbench_fpga) for name in module.__all__]
    assert sorted(name for name in listed if ".testing." not in name) == sorted(exported)
    assert all(pkgutil.resolve_name(name).__doc__ for name in listed if name != "qecbench.COUNT")


def test_the_version_is_the_same_everywhere(root):
    assert qecbench.read_toml(root / "pyproject.toml")["project"]["version"] == qecbench.__version__
    assert f"\nversion: {qecbench.__version__}\n" in (root / "CITATION.cff").read_text()


def test_links_lead_somewhere(root):
    for page in pages(root):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
