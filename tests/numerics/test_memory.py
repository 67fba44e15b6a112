import platform
import subprocess
import sys

import pytest

COUNT_FAULTS = """
import resource
from pbhwalk.numerics.memory import reuse_freed_memory
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        temporaries = [bytearray(b"x") * 200_000 for _ in range(8)]
        del temporaries
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
print(faults())
reuse_freed_memory()
print(faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators need no help")
def test_freed_memory_is_not_faulted_in_again(monkeypatch):
    monkeypatch.delenv("MALLOC_TOP_PAD_", raising=False)
    before, after = map(int, subprocess.check_output([sys.executable, "-c", COUNT_FAULTS]).split())
    assert after < before / 10
