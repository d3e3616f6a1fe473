"""The public names, with their arguments and fitted attributes. `python tests/public_api.py` records a release's."""

import inspect
import json
import re
from pathlib import Path

from write_fixtures import NAMES, fresh_fit

import hawkes_est

RECORDS = Path(__file__).parent / "fixtures"
MODULES = ["", "datasets", "evaluation", "plots", "priors", "limits"]


def resolve(path):
    """The object that a dotted `path` names, within the package."""
    found = hawkes_est
    for name in filter(None, path.split(".")):
        found = getattr(found, name)
    return found


def arguments(function):
    """The name, kind and default of each argument."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def is_ours(value):
    return callable(value) and (getattr(value, "__module__", None) or "").startswith("hawkes_est")


def public_names():
    """Every public path, with its arguments if it is one of the package's own callables."""
    paths = [f"{module}.{name}".lstrip(".") for module in MODULES for name in resolve(module).__all__]
    for path in list(paths):
        if inspect.isclass(found := resolve(path)) and not issubclass(found, BaseException):
            paths += [f"{path}.{name}" for name in dir(found) if not re.match(r"_|set_\w+_request", name)]
    names = {}
    for path in paths:
        found = resolve(path)
        is_error = inspect.isclass(found) and issubclass(found, BaseException)
        names[path] = arguments(found) if is_ours(found) and not is_error else None
    return names


def fitted_attributes(case):
    """The fitted attributes of a case, and the keys of those that hold parameters."""
    model = fresh_fit(case)
    names = [name for name in vars(model) if name.endswith("_") and not name.startswith("_")]
    keys = [f"{name}[{key}]" for name in ("params_", "posterior_") for key in getattr(model, name, {})]
    return sorted(names + keys)


if __name__ == "__main__":
    record = {"names": public_names(), "fitted": {case: fitted_attributes(case) for case in NAMES}}
    parts = (",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) for part in record.values())
    with (RECORDS / f"public_api-{hawkes_est.__version__}.json").open("x") as file:
        file.write('{{\n "names": {{\n{}\n }},\n "fitted": {{\n{}\n }}\n}}\n'.format(*parts))
