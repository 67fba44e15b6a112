"""The pipeline's folders import one way."""

import re

from pbhwalk.pipeline.freshness.sources import PACKAGE

ORDER = ["freshness", "ensembles", "sweeps.chains", "sweeps", ""]


def level(dotted):
    return next(
        n for n, folder in enumerate(ORDER) if f"{dotted}.".startswith(folder and f"{folder}.")
    )


def test_no_folder_imports_one_that_rests_on_it():
    imports = [
        (".".join(file.relative_to(PACKAGE / "pipeline").parts), name)
        for file in (PACKAGE / "pipeline").rglob("*.py")
        for name in re.findall(r"(?:from|import) pbhwalk\.pipeline\.?([\w.]*)", file.read_text())
    ]
    assert len(imports) > 30
    assert [(file, name) for file, name in imports if level(name) > level(file)] == []
