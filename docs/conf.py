"""The site: `make docs` builds it from this folder and the README."""

import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import pbhwalk

README = Path(__file__).parents[1] / "README.md"

project = "pbhwalk"
release = pbhwalk.__version__
# The site carries its own MathJax, so that its equations show with no network.
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # as on a repository's web view, so that one link serves both
smartquotes = False  # or --set would get a dash

nb_execution_mode = "force"  # a cache would not see a change to the library
nb_execution_in_temp = True
nb_execution_timeout = 120  # seconds for one cell
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_output_stderr = "remove"  # the lines of progress

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_default_options = {"members": True, "undoc-members": True}
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pbhwalk {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def front_page() -> str:
    """The README, seen from this folder. The tables of its manual also give the site's menu."""
    text = README.read_text(encoding="utf-8")
    text = re.sub(r"\]\((?!http|#)", "](../", text).replace("](../docs/", "](")
    manual = re.search(r"(?ms)^## The manual$(.*?)(?=^## |\Z)", text)[1]
    for group, rows in re.findall(r"(?m)^\| *([^|]*?) *\|.*\n((?:\|.*\n)+)", manual):
        pages = re.findall(r"\[([^]]*)\]\((\w+)\.md\)", rows)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {group}\n\n{entries}```\n"
    return text


def put_readme_first(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = front_page() if page == "index" else source[0].replace("../README.md", "index.md")


def offer_notebook(app: Sphinx, page: str, _: str, context: dict[str, Any], tree: Any) -> None:
    """A page that was run as a notebook links, under its title, to the notebook itself."""
    notebook = Path(app.env.mystnb_config.output_folder, f"{page}.ipynb")
    if notebook.is_file():
        shutil.copy(notebook, app.outdir)
        link = f'<a href="{notebook.name}" download>Download this page as a Jupyter notebook.</a>'
        context["body"] = context["body"].replace("</h1>", f"</h1>\n<p>{link}</p>", 1)


def setup(app: Sphinx) -> None:
    app.connect("source-read", put_readme_first)
    app.connect("html-page-context", offer_notebook)
