import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import qecbench

ROOT = Path(__file__).parents[1]
FOLDERS = [ROOT / "qecbench", ROOT / "baselines" / "qecbench_baselines", *sorted(ROOT.glob("plugins/qecbench_*"))]
MODULES = {
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in FOLDERS
    for path in folder.rglob("*.py")
}

# A package may import only those before it, and so may each layer of the harness.
PACKAGES = ["qecbench", "qecbench_baselines", "qecbench_matching", "qecbench_neural", "qecbench_gnn", "qecbench_fpga"]
LAYERS = ["errors", "cache", "quantities", "workloads", "shots", "decoders", "plugins", "store", "statistics"]
LAYERS += ["estimators", "execution", "reports", "api", "cli", "testing", "__main__"]


def imported(module):
    """Every import, those inside functions and those for type checking included."""
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in MODULES else node.module


def test_packages_import_one_way():
    assert sorted(PACKAGES) == sorted(folder.name for folder in FOLDERS)
    for module in MODULES:
        allowed = PACKAGES[: PACKAGES.index(module.split(".")[0]) + 1]
        assert not [name for name in imported(module) if name in MODULES and name.split(".")[0] not in allowed], module


def test_the_layers_of_the_harness_import_one_way():
    for module in (module for module in MODULES if module.startswith("qecbench.")):
        for name in imported(module):
            assert not name.startswith(("torch", "cocotb", "pymatching")), f"{module} imports {name}"
            if name.startswith("qecbench."):
                assert LAYERS.index(name.split(".")[1]) <= LAYERS.index(module.split(".")[1]), f"{module}: {name}"


def test_no_module_is_in_an_import_cycle():
    # `qecbench` itself imports its names on first use.
    graph = {module: {name for name in imported(module) if name in MODULES} - {"qecbench"} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES) > 100


def test_shipped_plugins_use_only_the_public_names():
    for module in (module for module in MODULES if module.startswith("qecbench_")):
        assert not [name for name in imported(module) if name.startswith("qecbench.")], module


def test_what_serves_any_core_knows_no_shipped_one():
    general = ("qecbench_fpga.simulation", "qecbench_fpga.implementation", "qecbench_fpga.rtl_decoder")
    general += (
        "qecbench_fpga.memory_images",
        "qecbench_fpga.export",
        "qecbench_fpga.subject",
        "qecbench_fpga.debugging",
    )
    for module in (module for module in MODULES if module.startswith(general)):
        assert all(name.startswith(general) for name in imported(module) if name.startswith("qecbench_")), module


def test_every_public_name_loads():
    assert all(getattr(qecbench, name) is not None for name in qecbench.__all__)


@pytest.mark.parametrize("command", ["--help", "decoders"])
def test_listing_imports_nothing_heavy(command):
    code = f"import sys; from qecbench.cli.main import main; main([{command!r}]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "fpga" in done.stdout
    assert not {"torch", "cocotb", "numba", "scipy", "pymatching", "matplotlib"} & set(done.stderr.split())


def test_the_parent_of_a_run_loads_no_compiler():
    code = "import sys, qecbench; qecbench.run('mwpm', distances=3, shots=100, timing=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "qecbench.estimators.catalogue" in done.stdout.split()
    assert "numba" not in done.stdout.split()


def test_the_matching_package_needs_no_network():
    for module in (m for m in MODULES if m.startswith(("qecbench_matching", "qecbench_fpga.beam_matching"))):
        assert not [name for name in imported(module) if name.startswith(("torch", "qecbench_neural", "qecbench_gnn"))]


def texts(module):
    """Its string constants, other than docstrings."""
    tree = ast.parse(MODULES[module].read_text())
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    return {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in docstrings}


def test_only_the_estimators_know_their_names():
    # A seed stream is named after the estimator that uses it, and sinter's counts are direct ones.
    elsewhere = {"qecbench.shots.seeds": {"rare-event"}, "qecbench.store.sinter_csv": {"monte-carlo"}}
    for module in (module for module in MODULES if not module.startswith("qecbench.estimators")):
        assert texts(module) & {"monte-carlo", "screened", "rare-event", "hybrid"} <= elsewhere.get(module, set()), (
            module
        )


def test_only_the_store_knows_the_keys_of_results():
    keys = {"extras", "direct", "estimate", "own_discards", "families", "reach", "single_us", "disagreed"}
    for module in (module for module in MODULES if module.startswith("qecbench.") and ".store." not in module):
        assert not texts(module) & keys, module
