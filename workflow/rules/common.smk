import gc
import os
import re
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

gc.freeze()  # Snakemake's own modules hold no garbage, and searching them slows every start
# glibc would hand NumPy's temporaries back to the system one by one, at 5 % of a solve's time.
os.environ.setdefault("MALLOC_TOP_PAD_", str(2**24))

# A checkout runs its own library, whatever is installed.
if (ROOT / "src/pbhwalk").is_dir():
    sys.path.insert(0, str(ROOT / "src"))
    search = filter(None, [sys.path[0], os.getenv("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join(search))

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.plan import PAPER_WINDOWS, Plan
from pbhwalk.pipeline.sources import sources

try:
    if " " in sys.executable:
        raise PbhwalkError(
            f"Snakemake cannot run scripts with {sys.executable}; "
            "put the environment in a path without spaces"
        )
    files = [ROOT / "config.yaml", *workflow.overwrite_configfiles]
    slots = workflow.resource_settings.nodes or workflow.resource_settings.cores or 1
    PLAN = Plan(*load_config(config, files), cores=slots)
except PbhwalkError as error:
    sys.exit(f"error: {error}")

PAPER, ENSEMBLE, SUPPLEMENT = PLAN.config.paper, PLAN.config.ensemble, PLAN.config.supplement


wildcard_constraints:
    window="|".join(PAPER_WINDOWS),
    key=r"(walks|sweeps/[\w.-]+)/\w{16}",
    method="structured|dense",
    draw=r"\w{16}",
    chunk=r"\d+",
    sweep=r"[\w.-]+",


def code(script):
    """A script and the modules that it imports, as inputs for a rule that is not `tracked`."""
    return sources(ROOT / "workflow/scripts" / f"{script}.py")


def table(stem):
    """A table under results/, and the companion that holds its provenance."""
    return [f"results/{stem}.csv", f"results/{stem}.meta.json"]


def both(*names):
    """The paper's tables of these names, for both windows."""
    stems = [f"paper/{window}/{name}" for window in PAPER_WINDOWS for name in names]
    return [file for stem in stems for file in table(stem)]


def paper_chunks(wildcards):
    return PLAN.chunks(PLAN.paper[wildcards.window])


def paper_settings(wildcards):
    return PLAN.paper[wildcards.window].resolved()


def paper_model(wildcards):
    """The paper's model without its ensemble."""
    return {"spectrum": PAPER.spectrum(), "window": wildcards.window, "threshold": PAPER.threshold}


def sweep_names(curves):
    """A pattern for the sweeps that keep their curves, or for those that do not."""
    names = [name for name, sweep in PLAN.sweeps.items() if sweep.curves == curves]
    return "|".join(map(re.escape, names)) or "(?!)"


def sweep_rows(wildcards):
    return expand(rules.sweep_batch.output.rows, key=PLAN.batches(wildcards.sweep))


def ensemble_minutes(wildcards):
    """A generous run time for a chunk: dense walks cost steps², and so may structured ones."""
    steps, walks = PLAN.grid(wildcards.key)["steps"], PLAN.draw(wildcards.draw)["chunks"][0]
    return 2 + int(walks * steps**2 / 2e11)


def batch_minutes(wildcards):
    """Most points take well under a second; a few, at P near 1, take up to a minute."""
    return 5 + len(PLAN.grid(wildcards.key)["points"]) // 2
