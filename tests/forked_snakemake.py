"""Snakemake's own `main`, and its jobs, in forks of a process that has imported the libraries.

Those imports take over a second, and the tests start Snakemake about a hundred times, with some
hundreds of jobs. Nothing here may import pbhwalk: each run, and each job, must load the copy in
its own folder. tests/pipeline/test_failure.py and .ci/run start jobs as Snakemake itself does.
"""

import gc
import multiprocessing
import os
import pickle
import runpy
import signal
import socket
import socketserver
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        *("snakemake.cli", "snakemake.workflow", "snakemake.report.html_reporter", "pulp"),
        *("smart_open", "nbformat", "snakemake.script", "pydantic.functional_serializers"),
        *("scipy.integrate", "scipy.interpolate", "scipy.optimize", "pandas", "pydantic.main"),
        *("matplotlib.figure", "matplotlib.backends.backend_pdf", "pytest"),
    ]
)
PATIENCE = 900  # seconds


def _enter(folder, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    sys.dont_write_bytecode = False


class _JobServer(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    """Forks a process for each job."""


class _Job(socketserver.StreamRequestHandler):
    """Runs the script that it is sent, and answers only if that succeeds."""

    def handle(self):
        script, folder, environment = pickle.load(self.rfile)
        _enter(folder, environment)
        try:
            runpy.run_path(script, run_name="__main__")
        except SystemExit as stop:
            print(stop.code, file=sys.stderr, flush=True)
        except Exception:
            traceback.print_exc()
        else:
            sys.stdout.flush()
            self.wfile.write(b"done")


def _fork_the_jobs(address):
    """Start their server now, while Snakemake has no threads and pbhwalk is not loaded."""
    from snakemake.script import PythonScript

    with _JobServer(address, _Job) as server:
        if os.fork() == 0:
            server.serve_forever()

    def execute_script(_, script, edit=False):
        with socket.socket(socket.AF_UNIX) as job:
            job.connect(address)
            job.sendall(pickle.dumps((script, Path.cwd(), dict(os.environ))))
            if not job.recv(1):
                raise subprocess.CalledProcessError(1, script)

    PythonScript.execute_script = execute_script


def _main(command, folder, environment, scratch):
    from snakemake.cli import main

    gc.freeze()
    os.setpgid(0, 0)  # so that `run` can end the jobs' server with it
    _enter(folder, environment)
    sys.argv = command
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(scratch / "log", os.O_WRONLY | os.O_APPEND | os.O_CREAT), stream.fileno())
    _fork_the_jobs(str(scratch / "jobs"))
    try:
        main()
    except SystemExit as stop:  # Python would wait a second for a timer that Snakemake leaves
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(int(bool(stop.code)))


def run(command, folder, environment):
    """The exit status, and the whole output."""
    with tempfile.TemporaryDirectory() as scratch:
        process = FORKS.Process(target=_main, args=(command, folder, environment, Path(scratch)))
        process.start()
        try:
            process.join(PATIENCE)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.join()
        return process.exitcode, Path(scratch, "log").read_text()
