"""Snakemake's own `main`, in a fork of a process that has already imported it.

Those imports take over a second, and the tests start Snakemake about a hundred times. Nothing here
may import pbhwalk: each run must load the copy in its own folder.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["snakemake.cli", "snakemake.report.html_reporter", "pandas"])
PATIENCE = 900  # seconds


def _main(command, folder, environment, log):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream.fileno())
    main()


def run(command, folder, environment):
    """The exit status, and the whole output."""
    with tempfile.NamedTemporaryFile() as log:
        process = FORKS.Process(target=_main, args=(command, folder, environment, log.name))
        process.start()
        process.join(PATIENCE)
        process.kill()
        process.join()
        return process.exitcode, Path(log.name).read_text()
