"""Imports point one way."""

import ast

import pytest

from tests.helpers import ROOT

WEB = ("fastapi", "starlette", "uvicorn")
ABOVE_STUDIES = ("service.jobs", "service.api", "service.cli", "sqlalchemy", "dbos", *WEB)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("schemas", ("service", "numpy", "scipy", *WEB)),
        (
            "service/core",
            (
                "schemas",
                "pydantic",
                "scipy.stats",
                "service.analysis",
                "service.studies",
                "service.intake",
                *ABOVE_STUDIES,
            ),
        ),
        ("service/core/quadrature", ("service.core.posterior", "service.core.families")),
        ("service/analysis", ("service.studies", "service.intake", *ABOVE_STUDIES)),
        ("service/intake", ("service.studies", *ABOVE_STUDIES)),
        ("service/studies", ("service.intake", *ABOVE_STUDIES)),
        ("service/jobs", ("service.api", "service.cli", *WEB)),
        ("service", ("benchmarks", "tests")),
    ],
)
def test_a_layer_imports_nothing_above_it(folder, forbidden):
    imported = []
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported += [(path.name, prefix + each.name) for each in node.names]
    assert imported
    assert [each for each in imported if each[1].startswith(forbidden)] == []
