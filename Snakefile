from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


configfile: Path(str(workflow.current_basedir), "config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/freshness.smk"
include: "workflow/rules/console.smk"
include: "workflow/rules/ensembles.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/check.smk"
include: "workflow/rules/sweeps.smk"


if not IMPORTED:

    report: "workflow/report/workflow.rst"


rule all:
    """Every figure: the paper's six and the supplementary ones. And the report's table of claims."""
    default_target: not IMPORTED
    input:
        rules.paper.input,
        rules.supplement.input,
        rules.claims.output,
