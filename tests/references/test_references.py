"""The script that makes the references again still runs, and owes nothing to pbhwalk."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
sys.modules["pbhwalk"] = None  # so that any import of it fails
from references.__main__ import crossings, stored

rows = list(crossings(stored.FIRST_CROSSINGS[3:5]))
assert len(rows) == 2 and all(row.agrees for row in rows), rows
assert not rows[0]._replace(stored=1.001 * rows[0].stored).agrees
"""


def test_a_sharp_and_a_smooth_reference_are_made_again_without_pbhwalk():
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parents[1], check=True)
