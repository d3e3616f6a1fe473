"""The site's reference has every public name, and each call's docstring describes it in full."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import hawkes_est

REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "nbs" / "reference.py"))
resolve, members, sections = (REFERENCE[name] for name in ("resolve", "members", "sections"))
LISTED = [path for _, paths in REFERENCE["pages"]().values() for path in paths]
CLASSES = [path for path in LISTED if inspect.isclass(resolve(path))]
ERRORS = [path for path in CLASSES if issubclass(resolve(path), BaseException)]
METHODS = [f"{path}.{name}" for path in CLASSES for name in members(resolve(path))]


def test_every_public_name_is_on_a_page():
    assert {name for name in hawkes_est.__all__ if callable(resolve(name))} <= set(LISTED)


@pytest.mark.parametrize("path", [path for path in LISTED + METHODS if callable(resolve(path)) and path not in ERRORS])
def test_a_call_is_described(path):
    value = resolve(path)
    parts, signature = sections(value), inspect.signature(value)
    heads = re.findall(r"^(\S.*?)(?: : .*)?$", parts.get("Parameters", ""), re.MULTILINE)
    assert set(signature.parameters) - {"self"} <= {name.strip(" *") for head in heads for name in head.split(",")}
    assert "Returns" in parts or inspect.isclass(value) or signature.return_annotation in (None, "None")
    assert ">>>" in parts["Examples"]
    assert "```python" in REFERENCE["entry"](path, 3)
