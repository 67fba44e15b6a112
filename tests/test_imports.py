"""Imports run one way, along the order in which data flows."""

import ast
from pathlib import Path

import pytest

import pbhwalk

PACKAGE = Path(pbhwalk.__file__).parent
ORDER = """
    _streams _terminal _observable errors moved progress settings store numerics tables yaml_text
    field collapse
    solvers.crossing solvers.options solvers.walks solvers.smooth solvers.critical solvers
    sampling paper signals mergers._options model abundance observations mergers plots saving
    _headlines solution inference pipeline cli
""".split()  # noqa: SIM905
"""Each part may import only those before it. pipeline/test_layout.py looks inside the pipeline."""


def part_of(module):
    names = module.split(".")[1:]
    return next((part for part in (".".join(names[:2]), *names[:1]) if part in ORDER), None)


def imported(node):
    """Every import that can run, late ones included; those only for annotations cannot."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imported(child)


@pytest.fixture(scope="module")
def imports():
    files = [file for file in PACKAGE.rglob("*.py") if file != PACKAGE / "__init__.py"]
    assert len(files) > 100
    return {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): set(
            imported(ast.parse(file.read_text()))
        )
        for file in files
    }


def test_each_part_imports_only_those_before_it(imports):
    backward = [
        (module, name)
        for module, names in imports.items()
        for name in names
        if name.startswith("pbhwalk.") and part_of(name)
        if ORDER.index(part_of(name)) > ORDER.index(part_of(module))
    ]
    assert backward == []


def test_no_numbers_need_plotting_and_nothing_needs_snakemake(imports):
    def users(*libraries):
        return {
            part_of(module)
            for module, names in imports.items()
            if any(name.startswith(libraries) for name in names)
        }

    assert users("matplotlib", "pbhwalk.plots") == {"plots", "saving"}
    assert users("snakemake") == set()
