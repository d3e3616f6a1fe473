"""Write the site's reference pages, by task, from the docstrings of the public names."""

import inspect
import re
import textwrap
from pathlib import Path

import hawkes_est

ESTIMATORS = ["ParametricHawkes", "MixedHawkesRegressor", "NPBHawkes", "MMHPClassifier", "MutuallyRegressiveHawkes"]
ESTIMATORS += ["EpidemicHawkes", "SpaceTimeHawkes"]
LISTS = {"Parameters", "Returns", "Attributes", "Raises", "Warns"}


def resolve(path):
    """The object at a dotted path in the package."""
    found = hawkes_est
    for name in path.split("."):
        found = getattr(found, name)
    return found


def names_in(module):
    return [f"{module}.{name}" for name in sorted(resolve(module).__all__)]


def pages():
    """The title and the names of each page, by its file's name."""
    errors = [name for name in hawkes_est.__all__ if name.endswith(("Error", "Warning"))]
    return {
        "events": ("Read and shape events", ["read_events", "Events"]),
        **{name.lower(): (f"Fit: {name}", [name]) for name in ESTIMATORS},
        "features": ("Turn events into features", ["HawkesFeatures"]),
        "priors": ("Choose priors", names_in("priors")),
        "evaluation": ("Check and compare models", names_in("evaluation")),
        "forecasts": (
            "Use forecasts and saved models",
            ["Forecast", "Tracker", "StateTracker", "GutenbergRichter", "load"],
        ),
        "plots": ("Plot", names_in("plots")),
        "datasets": ("Get example data", names_in("datasets")),
        "errors": ("Warnings, errors and limits", [*errors, "limits.check_size"]),
    }


def members(cls):
    """The public methods and properties that the package defines for a class, the usual verbs first."""
    if issubclass(cls, BaseException):
        return []
    ours = {name for base in cls.__mro__ if base.__module__.startswith("hawkes_est") for name in vars(base)}
    names = [name for name in sorted(ours) if not re.match(r"_|set_\w+_request", name)]
    names = [name for name in names if callable(getattr(cls, name)) or inspect.isdatadescriptor(getattr(cls, name))]
    return sorted(names, key=lambda name: not name.startswith(("fit", "from_")))


def sections(value):
    """The parts of a numpydoc docstring, by heading. The opening text has the empty heading."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return {"": opening, **dict(zip(rest[::2], rest[1::2], strict=True))}


def prose(text):
    """`text` with what Markdown would take for markup escaped, outside code."""
    parts = re.split(r"(`[^`]*`|^    .*$)", text.replace("::\n", ":\n"), flags=re.MULTILINE)
    return "".join(part if i % 2 else re.sub(r"([<$*^~@\[])", r"\\\1", part) for i, part in enumerate(parts))


def definitions(text):
    """A numpydoc list as a Markdown one."""
    lines = []
    for entry in re.split(r"\n(?=\S)", text.strip()):
        head, _, body = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        meaning = prose(" ".join(body.split()))
        kind = f"*{prose(kind)}*{'. ' if meaning else ''}" if kind else ""
        lines.append(f"`{name}`\n:   {kind}{meaning}" if kind or meaning else f"`{name}`")
    return "\n\n".join(lines)


def signature(path, value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, BaseException)):
        return ""
    given = [p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values() if p.name != "self"]
    call = textwrap.fill(f"{path}{inspect.Signature(given)}", 100, subsequent_indent="    ")
    return f"```python\n{call}\n```"


def entry(path, level):
    value = resolve(path)
    blocks = [f"{'#' * level} `{path.rpartition('.')[2]}` {{#{path}}}", signature(path, value)]
    for heading, text in sections(value).items():
        if heading == "Examples":
            text = f"```python\n{text.strip()}\n```"
        else:
            text = definitions(text) if heading in LISTS else prose(text)
        blocks += [f"**{heading}**" if heading else "", text]
    if inspect.isclass(value) and level == 2:
        blocks += [entry(f"{path}.{name}", 3) for name in members(value)]
    return "\n\n".join(filter(None, blocks))


def main():
    folder = Path(__file__).with_name("reference")
    folder.mkdir(exist_ok=True)
    for order, (name, (title, paths)) in enumerate(pages().items()):
        text = "\n\n".join([f'---\ntitle: "{title}"\norder: {order}\n---', *(entry(path, 2) for path in paths)])
        (folder / f"{name}.qmd").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
