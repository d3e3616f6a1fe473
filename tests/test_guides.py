"""The quick guides run from top to bottom. `make guides` runs the long ones too."""

import json
import runpy
from pathlib import Path

import pytest

from hawkes_est import datasets

NBS = Path(__file__).parents[1] / "nbs"
QUICK = {
    "index": [],
    "guides/malaria": [datasets.fetch_malaria],
    "guides/cross_validation": [datasets.fetch_mice, datasets.fetch_ogata, datasets.fetch_meningococcus],
    "guides/triggering": [datasets.fetch_seizure_diary],
    "guides/outbreak": [datasets.fetch_sars, datasets.fetch_hus_reports, datasets.fetch_influenza_districts],
    "guides/space": [datasets.fetch_san_jacinto, datasets.fetch_meningococcal_cases],
    "guides/files": [],
    "guides/counts": [datasets.fetch_meningococcus],
    "guides/migrating": [datasets.fetch_miyagi],
    "guides/evidence": [],
    "guides/speed": [],
}


@pytest.mark.heavy
@pytest.mark.parametrize("name", QUICK)
def test_a_quick_guide_runs_and_converges(name):
    for fetch in QUICK[name]:
        fetch()  # skips the test if the file is missing
    notebook = runpy.run_path(str(NBS / "render.py"))["run"](NBS / f"{name}.ipynb")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    unwanted = "Warning" if name == "index" else "ConvergenceWarning"
    assert outputs and not [output for output in outputs if unwanted in output.get("text", "")]


@pytest.mark.parametrize("path", [NBS / "index.ipynb", *sorted(NBS.glob("guides/*.ipynb"))], ids=lambda path: path.stem)
def test_a_guide_stores_its_outputs(path):
    code = [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    drawing = [cell for cell in code if "plots.plot_" in "".join(cell["source"])]
    assert not code or any(cell["outputs"] for cell in code)
    assert all(any("image/png" in output.get("data", {}) for output in cell["outputs"]) for cell in drawing)
