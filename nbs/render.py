"""Run notebooks, and store their outputs in place or, with --html, print their text and write a page."""

import argparse
import base64
import io
import os
import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from PIL import Image
from traitlets.config import Config


def run(path):
    variables = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}  # figures must be inline
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    resources = {"metadata": {"path": str(path.parent)}}
    with tempfile.TemporaryDirectory() as folder:
        # The kernel warns of unencrypted TCP. Unix sockets avoid that, where their short paths fit.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" and len(folder) < 80 else {}
        config = Config({"KernelManager": sockets})
        NotebookClient(notebook, timeout=None, record_timing=False, resources=resources, config=config).execute(
            env=variables
        )
    notebook.metadata = nbformat.from_dict(metadata)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # progress bars and the compiler's notice say nothing once the run is over
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr" or "Warning" in out.text]
            for out in cell.outputs:
                if out.get("name") == "stderr":  # a warning begins with a path on this machine
                    out.text = re.sub(r"\S+\.py:\d+: (?=\w*Warning)", "", out.text)
            for part in (cell, *cell.outputs):
                if "execution_count" in part:
                    part.execution_count = None
    return notebook


def keep_only_figures(notebook):
    """Keep the outputs that are pictures, in 64 colours, which makes them a third of the size."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [out for out in cell.outputs if "image/png" in out.get("data", {})]
        for out in cell.outputs:
            picture = Image.open(io.BytesIO(base64.b64decode(out.data["image/png"]))).convert("RGB")
            picture.quantize(64, Image.Quantize.FASTOCTREE).save(file := io.BytesIO(), "png", optimize=True)
            out.data["image/png"] = base64.b64encode(file.getvalue()).decode()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--html", type=Path)
    parser.add_argument("--figures", action="store_true", help="store the pictures alone")
    options = parser.parse_args()
    for path in options.notebooks:
        print(f"Running {path}", flush=True)
        notebook = run(path)
        if options.figures:
            keep_only_figures(notebook)
        if options.html is None:
            nbformat.write(notebook, path)
            continue
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            if "image/png" not in output.get("data", {}):
                print(output.get("text") or output.data["text/plain"], end="\n\n")
        options.html.parent.mkdir(parents=True, exist_ok=True)
        options.html.write_text(HTMLExporter().from_notebook_node(notebook)[0], encoding="utf-8")
        print(f"Wrote {options.html}")


if __name__ == "__main__":
    main()
