# What makes a result today's: see pbhwalk/pipeline/freshness/__init__.py.
from functools import cache
from types import SimpleNamespace

from snakemake.io import apply_wildcards

from pbhwalk.pipeline.freshness.recipes import Task

TRACKED = {}  # the inputs of each tracked rule
TASKS = {}  # the jobs that this run's targets rest on


def tracked(name, **inputs):
    """The inputs of the rule and script called `name`, with its recipe; for use in `unpack`.

    Each is a pattern, a list of them, or a function of the wildcards, and another tracked rule
    makes it. Everything else that the script reads belongs in `params`.
    """
    TRACKED[name] = inputs

    def with_recipe(wildcards):
        wildcards = dict(wildcards.items())
        try:
            task, outdated = task_of(name, wildcards), None
            if is_real_run():
                PLAN.save_snapshots()
        except PbhwalkError as error:  # Snakemake would bury its one line in a traceback
            sys.exit(f"error: {error}")
        # A cluster job is told what to run, and must not touch files that others wait for.
        if workflow.is_main_process:
            task.align_times()
            outdated = task.outdated
        if outdated and workflow.output_settings.dryrun:
            logger.info(f"{task.outputs[0]}: {outdated}")
        recipe = task.recipe_file(renew=bool(outdated))
        recipe = os.path.abspath(recipe) if PREFIX else recipe  # or it would get the prefix
        recipe = report(recipe, category="Out of date") if outdated else ancient(recipe)
        return inputs_of(name, wildcards) | {"recipe": recipe}

    return with_recipe


def is_real_run():
    """Whether this process will start jobs, unlike `--dry-run`, `--touch`, `--dag` or `--report`."""
    executes = workflow.executor_plugin and not (workflow.dryrun or workflow.touch)
    return workflow.is_main_process and executes


def rule_called(name):
    """One of our rules, even if an importing workflow has renamed it."""
    return getattr(rules, name).rule


def evaluated(item, wildcards):
    return item(SimpleNamespace(**wildcards)) if callable(item) else item


def filled(patterns, wildcards):
    if isinstance(patterns, str):
        return str(apply_wildcards(patterns, wildcards))
    return [filled(pattern, wildcards) for pattern in patterns]


def inputs_of(name, wildcards):
    """The job's inputs, without the prefix that Snakemake will put before them."""
    found = {key: filled(evaluated(item, wildcards), wildcards) for key, item in TRACKED[name].items()}
    return {key: unprefixed(files) for key, files in found.items()}


def unprefixed(files):
    if isinstance(files, str):
        return files.removeprefix(PREFIX) if files.startswith(f"{PREFIX}results/") else files
    return [*map(unprefixed, files)]


def task_of(name, wildcards):
    key = name, *sorted(wildcards.items())
    if key not in TASKS:
        definition = rule_called(name)
        params = {param: evaluated(item, wildcards) for param, item in definition.params.items()}
        inputs = inputs_of(name, wildcards).values()
        files = [file for found in inputs for file in ([found] if isinstance(found, str) else found)]
        TASKS[key] = Task(
            script=ROOT / "workflow/scripts" / f"{name}.py",
            settings={"wildcards": wildcards, "params": params},
            upstream=[maker(file) for file in files],
            outputs=filled(definition.output, wildcards),
        )
    return TASKS[key]


@cache
def maker(file):
    """The job that makes `file`."""
    for name in TRACKED:
        if rule_called(name).is_producer(PREFIX + file):
            return task_of(name, rule_called(name).get_wildcards(PREFIX + file))
    raise WorkflowError(f"no tracked rule makes {file}; pass its content in `params` instead")
