"""The shape of the package: imports point one way, the models share a skeleton, and a class's name means one thing."""

import ast
import importlib.util
import re
from collections import Counter
from pathlib import Path

import pytest

import hawkes_est

PACKAGE = Path(hawkes_est.__file__).parent
LAYERS = [
    ["aliases", "checks", "compiled", "limits", "stack"],
    ["data"],
    ["process"],
    ["io", "inference"],
    ["priors"],
    ["models"],
    ["storage", "evaluation", "datasets"],
    ["plots"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("_")
}
MODELS = sorted({name.split(".")[1] for name in SOURCES if name.startswith("models.") and name.count(".") > 1})
ON_THE_ENGINE = [
    module for module, source in SOURCES.items() if "inference.binding import" in source and "bind(" in source
]


def imports(node, package):
    """The package's modules that the code imports when it runs, but for those in the methods that plot and save."""
    if isinstance(node, ast.FunctionDef) and node.name in ("plot", "plot_map", "save") and node.col_offset:
        return
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package)


def wrong_imports(module, source):
    own, wrong = module.split("."), []
    for name in imports(ast.parse(source), ".".join(["hawkes_est", *own[:-1]])):
        root, *other = name.split(".")
        if root != "hawkes_est" or not other:
            continue
        is_upward = LEVEL.get(other[0], len(LAYERS)) > LEVEL[own[0]]
        is_of_a_model = own[0] == other[0] == "models" and other[1] in MODELS
        if is_upward or (is_of_a_model and other[1] != own[1]):
            wrong.append(name)
    return wrong


def test_imports_point_one_way():
    found = {module: wrong_imports(module, source) for module, source in SOURCES.items()}
    assert {module: wrong for module, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("data.rows", "from ..io.reading import read_events"),
        ("data.rows", "def cut():\n    import hawkes_est.plots"),
        ("process.windows", "from hawkes_est import ParametricHawkes"),
        ("models.npb.sampler", "from ..mmhp import priors"),
        ("models.base", "from .npb.priors import npb_priors"),
    ],
)
def test_a_wrong_import_is_seen(module, source):
    assert len(wrong_imports(module, source)) == 1


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_the_skeleton(model):
    jobs = ["parameters", "prediction", "estimator"]
    if f"models.{model}.estimator" not in ON_THE_ENGINE:
        jobs += ["likelihood", *(["priors", "sampler"] if "n_chains" in SOURCES[f"models.{model}.estimator"] else [])]
    assert [job for job in jobs if f"models.{model}.{job}" not in SOURCES] == []


@pytest.mark.parametrize(
    ("words", "module"),
    [
        ("numba.core|_nrt|_numba_type_", "compiled.internals"),
        ("_getframe|currentframe|f_back|f_locals", "stack"),
    ],
)
def test_what_is_fragile_stands_in_one_module(words, module):
    assert [name for name, source in SOURCES.items() if re.search(words, source)] == [module]


def test_no_module_changes_the_settings_of_the_process():
    words = r"catch_warnings|filterwarnings|simplefilter|import gc|import _?signal|seterr\(|event\.register"
    assert [name for name, source in SOURCES.items() if re.search(words, source)] == []


def test_no_two_classes_share_a_name():
    trees = map(ast.parse, SOURCES.values())
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


ESTIMATORS = {"HawkesEstimator", "SequenceEstimator", "SpreadingEstimator"}
ESTIMATORS |= {name for name in hawkes_est.__all__ if hasattr(getattr(hawkes_est, name), "from_params")}
# What `compare` and `plot_interactions` need to read their arguments as the models do.
CONVENTIONS = ("mixed.covariates.match_subjects", "regressive.prediction.DEFAULT_MARGIN")


def is_switch(node):
    """Whether `node` asks a model for its class, or whether it has some attribute."""
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        return False
    if node.func.id == "isinstance":
        return any(
            name in ESTIMATORS or name.endswith("Fitted") for name in re.findall(r"\w+", ast.unparse(node.args[1]))
        )
    if node.func.id in ("getattr", "vars"):
        return bool(re.search("model|fitted|estimator", ast.unparse(node.args[0])))
    return node.func.id == "hasattr"


def is_private(node):
    if not (isinstance(node, ast.Attribute) and re.match(r"_(?!_|replace$|fields$)", node.attr)):
        return False
    return ast.unparse(node.value) != "self"


def breaches(module, source):
    """What goes around the protocol: private members, a model's insides, and switches that do more than refuse."""
    tree = ast.parse(source)
    refusals = [node for node in ast.walk(tree) if isinstance(node, ast.If) and isinstance(node.body[0], ast.Raise)]
    refusing = {part for node in refusals for part in ast.walk(node.test)}
    found = [node for node in ast.walk(tree) if is_private(node) or (is_switch(node) and node not in refusing)]
    inside = rf"hawkes_est\.models\.({'|'.join(MODELS)})\.(?!estimator\.[A-Z])"
    names = imports(tree, "hawkes_est." + module.rpartition(".")[0])
    return [*map(ast.unparse, found), *(n for n in names if re.match(inside, n) and not n.endswith(CONVENTIONS))]


@pytest.mark.parametrize("module", sorted(name for name in SOURCES if name.startswith(("evaluation.", "plots."))))
def test_evaluation_and_plots_keep_to_the_protocol(module):
    assert breaches(module, SOURCES[module]) == []


@pytest.mark.parametrize(
    "source",
    [
        "fitted.model._draws(10)",
        "self.fitted.model._seed",
        "if hasattr(model, 'posterior_'):\n    pass",
        "getattr(fitted.model, 'form_', None)",
        "a = 1 if isinstance(model, NPBHawkes | ParametricHawkes) else 2",
        "a = isinstance(fitted, MixedFitted)",
        "from ..models.mmhp.coordinates import params_at",
    ],
)
def test_a_way_around_the_protocol_is_seen(source):
    assert len(breaches("evaluation.residuals", source)) == 1
