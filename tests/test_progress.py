import sys

import pytest

from pbhwalk import progress


@pytest.fixture
def work(monkeypatch):
    """Report ten times a second, on a clock of the test's own."""
    ticks = [0]
    monkeypatch.setattr(progress, "monotonic", lambda: ticks[0] / 10)

    def work(seconds):
        for _ in range(round(10 * seconds)):
            ticks[0] += 1
            progress.report("sampling")

    return work


def test_quick_solves_and_unwatched_ones_are_silent(work, capsys):
    for _ in range(3):
        with progress.watching():
            work(1.9)
    work(60)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_few_whole_lines(work, capsys):
    with progress.watching():
        work(1.5)
        with progress.watching():
            work(1)
        work(600)
    out, err = capsys.readouterr()
    assert err.startswith("[2 s] sampling\n[3 s] sampling\n") and "\r" not in err
    assert len(err.splitlines()) == 15 and not out


def test_a_terminal_gets_one_line_that_is_erased(work, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with pytest.raises(KeyboardInterrupt), progress.watching():
        work(4.5)
        raise KeyboardInterrupt
    err = capsys.readouterr().err
    assert "\n" not in err and err.endswith("\r[4 s] sampling\r" + " " * 14 + "\r")
