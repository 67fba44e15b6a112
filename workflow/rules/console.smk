# What a run prints. With --dry-run, --verbose or --printshellcmds, Snakemake says all it has to.
from pbhwalk.pipeline import console

# A dry run prints users' names here, which a code page such as cp1252 may have no letters for.
if hasattr(sys.stdout, "reconfigure"):
    sys.stdout.reconfigure(errors="backslashreplace")


def print_closing_lines():
    print("", *console.closing_lines(TASKS.values(), PREFIX), sep="\n", file=sys.stderr)


def finish():
    """End a run. A workflow that imports ours calls this from its own `onsuccess`."""
    print_closing_lines()
    console.end_promptly()
    if failures := console.failures(TASKS.values()):
        sys.exit("\n".join(f"error: {failure}" for failure in failures))


SAYING = workflow.output_settings
if not (SAYING.dryrun or SAYING.verbose or SAYING.printshellcmds or IMPORTED):
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(console.Progress(when_idle=print_closing_lines))


onsuccess:
    finish()
