import gc
import os
import re
import sys
from pathlib import Path

from snakemake.utils import update_config

# Under another workflow's `module`, workflow.basedir is the folder of that workflow.
ROOT = Path(str(workflow.current_basedir)).parents[1]
IMPORTED = not workflow.modifier.is_main_snakefile()
PREFIX = workflow.modifier.path_modifier.replace_prefix("results").removesuffix("results")
# Snakemake fills in the wildcards of this path, so braces in a folder's name are doubled.
ENVIRONMENT = re.sub("[{}]", r"\g<0>\g<0>", str(ROOT / "environment.yml"))

gc.freeze()  # or our imports and planning would search all of Snakemake for garbage

# A checkout runs its own library, whatever is installed.
if (ROOT / "src/pbhwalk").is_dir():
    sys.path.insert(0, str(ROOT / "src"))
    search = filter(None, [sys.path[0], os.getenv("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join(search))

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.config import load_config, sweeps_folder, without_foreign_keys
from pbhwalk.pipeline.plan import PAPER_WINDOWS, Plan
from pbhwalk.pipeline.freshness.sources import sources
from pbhwalk.pipeline.freshness.user_files import INVENTED, named_paths
from pbhwalk.yaml_text import read_yaml


def make_plan():
    files, merged, folder = [ROOT / "config.yaml", *workflow.overwrite_configfiles], config, None
    if IMPORTED:  # given a config, a module skips its own file, which then holds the defaults
        merged = read_yaml(files[0])
        update_config(merged, without_foreign_keys(config))
        if "sweeps" in config and workflow.modifier.skip_configfile:
            folder = sweeps_folder(workflow.configfiles)
    slots = workflow.resource_settings.nodes or workflow.resource_settings.cores or 1
    main = workflow.is_main_process
    checked, folder = load_config(merged, files, folder, check=main)
    return Plan(checked, folder, cores=slots, follows=not main, prefix=PREFIX)


try:
    if " " in sys.executable:
        raise PbhwalkError(
            f"Snakemake cannot run scripts with {sys.executable}; "
            "put the environment in a path without spaces"
        )
    PLAN = make_plan()
except (PbhwalkError, OSError) as error:
    sys.exit(f"error: {PbhwalkError(error)}")  # which keeps any message to one short line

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
    files = sources(ROOT / "workflow/scripts" / f"{script}.py")
    return [os.path.relpath(file) if "{" in file else file for file in files]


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
    """A pattern for the sweeps that keep no curves, or for any other name, known or not."""
    without = "|".join(re.escape(name) for name, sweep in PLAN.sweeps.items() if not sweep.curves)
    return rf"(?!(?:{without})/)[\w.-]+" if curves else without or "(?!)"


def batch_ensembles(wildcards):
    """The files of each point's ensemble, by the paths at which the job finds them."""
    found = PLAN.ensembles(wildcards.key)
    return {point: [PREFIX + chunk for chunk in chunks] for point, chunks in found.items()}


def sweep_rows(wildcards):
    return expand(rules.sweep_batch.output.rows, key=PLAN.batches(wildcards.sweep))


def invented_if(needed):
    return list(rules.invented_pulsars.output) if needed else []


def fit_pulsars(wildcards):
    return invented_if(INVENTED in named_paths(PLAN.fit_files(wildcards.sweep)))


def fit_summary(wildcards):
    return table(f"sweeps/{wildcards.sweep}/summary") if PLAN.sweep(wildcards.sweep).solves else []


def sweep_results(name, sweep):
    """A fit with no target has no black holes to list, and one with no grid has none to plot."""
    files = ["fit.json", "posterior.csv", "fit.png", "fit.pdf"] if sweep.fit else []
    if sweep.solves:
        files += ["summary.csv", "summary.meta.json"] + ["curves"] * sweep.curves
        files += ["plot.png", "plot.pdf"] if sweep.grid or sweep.points else []
    return [f"results/sweeps/{name}/{file}" for file in files]


def ensemble_minutes(wildcards):
    """A generous run time for a chunk: dense walks cost steps², and so may structured ones."""
    steps, walks = PLAN.grid(wildcards.key)["steps"], PLAN.draw(wildcards.draw)["chunks"][0]
    return 2 + int(walks * steps**2 / 2e11)


def batch_minutes(wildcards):
    """Most points take well under a second; a few, at P near 1, take up to a minute."""
    return 5 + len(PLAN.grid(wildcards.key)["points"]) // 2
