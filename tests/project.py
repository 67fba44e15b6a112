"""A scratch copy of the repository, in which tests run the real Snakemake."""

import copy
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import forked_snakemake
import pytest
import yaml

from pbhwalk.cli.scaffold import PARTS

ROOT = Path(__file__).parents[1]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or every job compiles the library anew


class Project:
    def __init__(self, folder, **config):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        for part in (*PARTS, "src"):
            copy = shutil.copytree if (ROOT / part).is_dir() else shutil.copy2
            copy(ROOT / part, folder / part)
        self.configure(**config)

    def __truediv__(self, name):
        return self.folder / name

    def configure(self, **config):
        (self / "mine").mkdir(exist_ok=True)
        (self / "mine/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    def command(self, *arguments, cores=2):
        return ["snakemake", *arguments, "--cores", str(cores), "--configfile", "mine/config.yaml"]

    def copy(self, folder):
        """A copy without Snakemake's notes, in which each file is older than what it came from."""
        other = copy.copy(self)
        other.folder = folder
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns(".snakemake"))
        files = sorted(folder.rglob("*"), key=lambda path: path.stat().st_mtime)
        for age, path in enumerate(files):
            if not path.is_relative_to(folder / "src"):  # which would have to be compiled again
                os.utime(path, (time.time() - 60 - age,) * 2)
        return other

    def run(self, *arguments, cores=2, fails=False, **environment):
        """Snakemake's whole output."""
        command = self.command(*arguments, cores=cores)
        status, output = forked_snakemake.run(command, self.folder, ENVIRONMENT | environment)
        assert bool(status) == fails and status >= 0, output
        assert "Traceback" not in output, output
        return output

    def pending(self, *arguments, **environment):
        return job_counts(self.run(*arguments, "--dry-run", **environment))

    def files(self, *patterns):
        paths = (
            path for pattern in patterns for path in self.folder.glob(pattern) if path.is_file()
        )
        return {path.relative_to(self.folder): path.read_bytes() for path in paths}

    @contextmanager
    def edited(self, name, change):
        """Change a file's bytes for a while. It keeps its old time, like one from an archive."""
        path = self / name
        original, stat = path.read_bytes(), path.stat()
        assert change(original) != original
        path.write_bytes(change(original))
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        try:
            yield
        finally:
            path.write_bytes(original)
            os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def job_counts(output):
    """How many jobs of each rule Snakemake planned."""
    table = output.partition("Job stats:")[2].partition("\ntotal")[0]
    return {rule: int(count) for rule, count in re.findall(r"(?m)^(\w+) +(\d+)$", table)}


def on_small_disk(folder, size, script):
    """Run a shell script in ``folder``, with a private file system of that size at ``disk``."""
    (folder / "disk").mkdir()
    start = ["unshare", "--map-root-user", "--mount", "bash", "-c"]
    mount = f"mount -t tmpfs -o size={size} none disk"
    if not shutil.which("unshare") or subprocess.run([*start, mount], cwd=folder).returncode:
        pytest.skip("needs Linux user namespaces")
    command = [*start, f"{mount}\n{script}"]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, text=True, capture_output=True)
