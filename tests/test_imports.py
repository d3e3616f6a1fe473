"""Each public name imports alone, and the modules carry back to their notebooks unchanged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Forgetting the package after each name is as good as a fresh process, and spares importing NumPy each time.
EACH_ALONE = """
import importlib, sys
for module in ("hawkes_est", "hawkes_est.datasets", "hawkes_est.evaluation", "hawkes_est.plots", "hawkes_est.priors"):
    for name in importlib.import_module(module).__all__:
        for loaded in [loaded for loaded in sys.modules if loaded.startswith("hawkes_est")]:
            del sys.modules[loaded]
        exec(f"from {module} import {name}", {})
"""


@pytest.mark.heavy
def test_every_public_name_imports_alone():
    subprocess.run([sys.executable, "-c", EACH_ALONE], cwd=ROOT, check=True)


@pytest.mark.heavy
def test_nbdev_update_changes_nothing(tmp_path):
    pytest.importorskip("nbdev")
    for folder in "hawkes_est", "nbs/api":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", ".ipynb*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    variables = {name: value for name, value in os.environ.items() if name != "IN_TEST"}
    subprocess.run([Path(sys.executable).with_name("nbdev-update")], cwd=tmp_path, env=variables, check=True)
    notebooks = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.ipynb")]
    assert len(notebooks) > 100
    assert [path for path in notebooks if (tmp_path / path).read_bytes() != (ROOT / path).read_bytes()] == []
