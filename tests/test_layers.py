"""Imports point one way."""

import ast
import re

import pytest

from tests.helpers import ROOT

WEB = ("fastapi", "starlette", "uvicorn")
ABOVE_STUDIES = ("service.jobs", "service.api", "service.cli", "sqlalchemy", "dbos", *WEB)
# Each folder's parts, from the top down: a part imports only those after it.
ORDERS = {
    "benchmarks": "load speed audit",
    "service/analysis": "routes choice replies fit checks request findings",
    "service/cli": "commands terminal flags arguments",
    "service/sections": (
        "analyses plan study report forecasts decisions contrasts curves repairs paper estimates"
        " levels model data menus labels warnings drawing tables numbers"
    ),
    "service/core": (
        "batches simulation decisions published posterior classical model sampling quadrature"
        " numerics"
    ),
    "service/core/posterior": (
        "fitting composite closed_form sobol grid soft_step base improper peaks marginals"
    ),
    "service/core/posterior/grid": "posterior bands far_tail boundary rules marginals",
    "service/intake/steps": "reading records finding schedule headers",
    "service/intake": (
        "replies reader steps account answers api_data wear warranty repairs records columns"
        " table formats text found assumptions limits errors"
    ),
}
CORE = ORDERS["service/core"].split()


def parts_of(folder):
    return {each.stem: each for each in (ROOT / folder).glob("[!_.]*")}


def one_way(folder, parts):
    """For each of a folder's parts, listed from the top down: its path and the modules above it."""
    paths = parts_of(folder)
    above = [f"{folder.replace('/', '.')}.{each}." for each in parts]
    return [
        (str(paths[part].relative_to(ROOT)), tuple(above[:index]))
        for index, part in enumerate(parts)
        if index and part in paths
    ]


@pytest.mark.parametrize("folder", ORDERS)
def test_every_part_has_its_place(folder):
    assert set(parts_of(folder)) == set(ORDERS[folder].split())


def test_every_part_of_the_core_has_its_tests():
    assert set(parts_of("tests/core")) - {"conftest"} == set(CORE)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("schemas", ("service", "numpy", "scipy", *WEB)),
        (
            "service/core",
            (
                "schemas",
                "pydantic",
                "service.analysis",
                "service.studies",
                "service.intake",
                *ABOVE_STUDIES,
            ),
        ),
        *(rule for folder, parts in ORDERS.items() for rule in one_way(folder, parts.split())),
        # The tests hold the core to SciPy's distributions, so it takes only Sobol points from
        # there.
        *((f"service/core/{each}", ("scipy.stats",)) for each in CORE if each != "sampling"),
        # The two engines know nothing of each other.
        ("service/core/posterior/sobol", ("service.core.posterior.grid.",)),
        (
            "service/core/model/families",
            ("service.core.model.laws", "service.core.model.structure"),
        ),
        ("service/core/model/laws", ("service.core.model.structure",)),
        ("service/sections", ("service.intake", *ABOVE_STUDIES)),
        (
            "service/analysis",
            ("service.sections", "service.studies", "service.intake", *ABOVE_STUDIES),
        ),
        ("service/intake", ("service.studies", *ABOVE_STUDIES)),
        ("service/studies", ("service.sections", "service.intake", *ABOVE_STUDIES)),
        ("service/jobs", ("service.api", "service.cli", *WEB)),
        ("service", ("harness", "benchmarks", "tests")),
        ("harness", ("benchmarks", "tests")),
        ("benchmarks", ("tests",)),
        ("tests", ("benchmarks",)),
    ],
)
def test_a_layer_imports_nothing_above_it(folder, forbidden):
    imported = []
    for path in [ROOT / folder] if folder.endswith(".py") else (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported += [(path.name, f"{prefix}{each.name}.") for each in node.names]
    assert imported
    # Every layer may word its messages.
    imported = [each for each in imported if not each[1].startswith("schemas.messages.")]
    assert [each for each in imported if each[1].startswith(forbidden)] == []


def test_an_analysis_does_not_ask_which_class_its_model_has():
    """It asks a space's components, which every model has."""
    asking = [
        path.name
        for path in (ROOT / "service/analysis").rglob("*.py")
        if re.search(r"is_plain|isinstance\([^)]*Structured(Space|Likelihood)", path.read_text())
    ]
    assert asking == []
