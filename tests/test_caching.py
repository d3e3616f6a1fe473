"""A changed source is seen by the kernels that depend on it, with no cache cleared."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hawkes_est

pytestmark = pytest.mark.heavy
PROGRAM = """
import numpy as np
from hawkes_est.process.kernels.sums import _fill_decay_factors
fades = np.empty(2)
_fill_decay_factors(np.array([0.0, 1.0]), 1.0, fades)
print(f"{fades[1]:.4f}", sum(_fill_decay_factors.dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(hawkes_est.__file__).parent, tmp_path / "hawkes_est", ignore=ignored)


def run(package, before=""):
    """The kernel's result, and whether it came from the cache."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "PYTHONPATH"))}
    output = subprocess.check_output(
        [sys.executable, "-c", before + PROGRAM], cwd=package.parent, env=variables, text=True
    )
    value, hits = output.split()
    return float(value), hits == "1"


def edit(path, old, new):
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_a_changed_callee_in_another_file_is_seen(package):
    assert run(package) == (0.3679, False)
    edit(package / "plots/events.py", "import numpy", "import  numpy")
    assert run(package) == (0.3679, True)
    edit(package / "process/arithmetic.py", "(power if x", "(2 * power if x")
    assert run(package) == (0.7358, False)
    assert len(list(package.rglob("sums._fill_decay_factors-*.nbi"))) == 1


@pytest.mark.parametrize("line", ["from . import extra", "from ..kernels import (\n    extra as more,\n)"])
def test_a_module_imported_from_its_folder_is_followed(line, package):
    (extra := package / "process/kernels/extra.py").write_text("STEP = 1\n")
    edit(package / "process/kernels/sums.py", "import numpy as np", f"import numpy as np\n{line}")
    assert [run(package), run(package)] == [(0.3679, False), (0.3679, True)]
    edit(extra, "1", "2")
    assert run(package) == (0.3679, False)


# Numba's own modules are loaded with the name replaced, as a later release might have them.
RENAMING = """
import importlib.machinery as machinery, re
get_code = machinery.SourceFileLoader.get_code
def renaming(loader, module):
    if module.startswith("numba") and {name!r} in (source := loader.get_source(module)):
        return compile(re.sub(r"\\b{name}\\b", "{name}_2", source), loader.path, "exec")
    return get_code(loader, module)
machinery.SourceFileLoader.get_code = renaming
"""


@pytest.mark.parametrize(
    ("name", "is_cached"),
    [
        ("JITCodeLibrary", True),
        ("_get_module_for_linking", True),
        ("_finalized", True),
        ("ConfigStack", True),
        ("Compiler", True),
        ("no_cpython_wrapper", True),
        ("_nrt", True),
        ("FunctionCache", False),
        ("_cache_file", False),
    ],
)
def test_a_private_name_of_numbas_may_change(name, is_cached, package):
    before = RENAMING.format(name=name)
    assert [run(package, before), run(package, before)] == [(0.3679, False), (0.3679, is_cached)]


def test_an_unreadable_cache_is_replaced(package):
    run(package)
    (index,) = package.rglob("sums._fill_decay_factors-*.nbi")
    index.write_bytes(b"chawkes_est.process.windows\nRenamed\n.")  # a pickle that names a class which is gone
    assert [run(package), run(package)] == [(0.3679, False), (0.3679, True)]
