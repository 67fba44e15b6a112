"""Clocks and memory gauges. The gauges need Linux."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import yaml

import pbhwalk

ROOT = Path(__file__).parents[1]
CORES = 2
warnings.simplefilter("ignore", pbhwalk.PbhwalkWarning)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@contextmanager
def released(commit: str) -> Iterator[Path]:
    """A folder that holds a release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def peak_megabytes(pid: int | str = "self") -> float:
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def snakemake(
    target: str, config: dict, root: Path = ROOT, watch: bool = True
) -> tuple[float, float, float]:
    """A cold run in an empty folder: its wall time, and the MB of its largest job and results.

    The jobs' memory is known only if we ``watch`` them, which takes a little of their cores.
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "own.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "snakemake", target, "-s", root / "Snakefile"]
        command += ["--cores", str(CORES), "--configfile", "own.yaml"]
        start, peak = time.perf_counter(), 0.0
        with Path(folder, "log").open("w+") as log:
            run = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            while watch and run.poll() is None:
                with suppress(OSError, psutil.Error):
                    for child in psutil.Process(run.pid).children(recursive=True):
                        if ".snakemake/scripts" in " ".join(child.cmdline()):
                            peak = max(peak, peak_megabytes(child.pid))
                with suppress(subprocess.TimeoutExpired):
                    run.wait(0.25)
            if run.wait():
                sys.exit(Path(log.name).read_text())
        wall = time.perf_counter() - start
        files = (file.stat() for file in Path(folder, "results").rglob("*") if file.is_file())
        return wall, peak, sum({file.st_ino: file.st_size for file in files}.values()) / 1e6
