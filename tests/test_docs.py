"""The docs and the packaging files, against the product."""

import re
import runpy
import subprocess
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest
import yaml
from project import ENVIRONMENT, ROOT

import pbhwalk
from pbhwalk.field.windows import WINDOWS
from pbhwalk.settings import Settings

NUMBER = r"\d[\d.]*(?:e[+-]?\d+)?"


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    blocks = re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text())
    assert [kind for kind, _ in blocks].count("text") == 3
    printed = ""
    for kind, text in blocks:
        if kind == "text":
            assert re.sub(NUMBER, "#", printed) == re.sub(NUMBER, "#", text)
            found, shown = (re.findall(NUMBER, re.sub(r"\+- \S+", "", t)) for t in (printed, text))
            for ours, theirs in zip(found, shown, strict=True):
                # On another processor a last digit may round the other way.
                digit = 1.01 * 10.0 ** Decimal(theirs).as_tuple().exponent * ("." in theirs)
                assert float(ours) == pytest.approx(float(theirs), rel=2e-3, abs=digit)
        else:
            shell = ["bash", "-ec"] if kind == "sh" else [sys.executable, "-c"]
            printed = subprocess.check_output(
                [*shell, text], cwd=tmp_path, env=ENVIRONMENT, text=True
            )
    assert (tmp_path / "allowed/solution.png").is_file()


def test_the_readmes_command_is_the_tutorials_first():
    def arguments(page):
        text = (ROOT / page).read_text().replace("\\\n", "")
        return re.search(r"(?m)^pbhwalk solve (.*) --out", text)[1].split()

    ours = arguments("README.md")
    assert [word.replace("workflow/examples/", "") for word in ours] == arguments(
        "docs/tutorial.md"
    )
    assert (ROOT / ours[0]).is_file()


@pytest.fixture(scope="module")
def generator():
    return SimpleNamespace(**runpy.run_path(ROOT / "docs/settings_page.py"))


def classes(base=Settings):
    for block in base.__subclasses__():
        if block.__module__.startswith("pbhwalk."):
            yield block
            yield from classes(block)


def test_the_reference_of_settings_is_current(generator):
    for page, text in generator.pages().items():
        assert page.read_text() == text, "run docs/settings_page.py"


def test_it_has_every_setting_and_window(generator):
    text = "".join(generator.pages().values())
    names = {name for block in classes() for name in block.model_fields} | set(WINDOWS)
    assert [name for name in names if not re.search(rf"(?m)^\**`{name}[`:]", text)] == []


def test_every_setting_has_a_meaning(generator):
    rows = re.findall(r"(?m)^`(\w+)` \| .*? \| .*?\|(.*)", "".join(generator.pages().values()))
    assert len(rows) > 100
    assert [key for key, meaning in rows if not meaning.strip()] == [], "add their docstrings"


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    assert set(re.findall(r"(?m)^\.\. auto\w+:: (\w+)(?:\(\))?$", page)) == set(pbhwalk.__all__)


def test_each_equation_leads_to_code_and_to_a_test_that_exist():
    places = re.findall(r"\| `([\w/]+\.py)` `(\w+)`", (ROOT / "docs/methods.md").read_text())
    assert len(places) > 40
    for file, name in places:
        source = ROOT / ("tests" if name.startswith("test_") else "src/pbhwalk") / file
        assert re.search(rf"(def|class) {name}\b", source.read_text()), (file, name)


def test_links_between_pages_hold():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("*/*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text()) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert not anchor or anchor in slugs, (page, target, anchor)


def test_conda_and_pip_pin_the_same_versions():
    pins = (ROOT / "requirements.txt").read_text().split()
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1] == {
        "pip": pins
    }
    pins += (ROOT / "docs/requirements.txt").read_text().split()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    assert len({pin.partition("=")[0].lower() for pin in pins}) == len(pins)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == pbhwalk.__version__
