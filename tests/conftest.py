import compileall
import gc
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in parallel
os.environ.setdefault("MALLOC_TOP_PAD_", str(2**26))  # spares the workers' page faults

import pytest
from hypothesis import settings
from matplotlib import rcParams
from matplotlib.mathtext import MathTextParser

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="one case of each test that is not slow")


def pytest_configure():
    """Or each scratch copy of the repository would compile the library again."""
    compileall.compile_dir(Path(__file__).parents[1] / "src", quiet=2)


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        first_cases = {}
        for item in items:
            if not item.get_closest_marker("slow"):
                first_cases.setdefault((item.path, item.originalname), item)
        items[:] = first_cases.values()


def pytest_collection_finish():
    gc.freeze()  # or each full collection would search every library and test again


@pytest.fixture(scope="session", autouse=True)
def formulas_are_typeset_once():
    """Matplotlib typesets each label anew for each figure, which takes half of a figure's time."""
    typeset, parse = {}, MathTextParser.parse
    styles = [name for name in rcParams if name.startswith(("mathtext.", "text."))]

    def remembered(parser, text, dpi=72, prop=None, **options):
        style = [*vars(parser).values(), *options.items(), *(rcParams[name] for name in styles)]
        key = text, dpi, prop and prop.copy(), *map(str, style)
        if key not in typeset:
            typeset[key] = parse(parser, text, dpi, prop, **options)
        return typeset[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MathTextParser, "parse", remembered)
        yield


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
