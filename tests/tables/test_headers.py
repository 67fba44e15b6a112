"""Headers are followed, and titles and comments are not."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pbhwalk.abundance.bound_files import BoundFile, read_bound
from pbhwalk.tables.spectrum_file import read_spectrum

# Both columns of each run one way, so that a swap would pass unnoticed.
K, P = [1e4, 1e5, 1e6, 1e7, 1e8], [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
M, F = [1e-18, 2e-18, 5e-18, 1e-17, 3e-17], [1e-4, 1e-3, 1e-2, 0.1, 0.9]

SUBJECTS = """power spectrum, primordial power, curvature spectrum, mass, PBH mass, mass function,
black hole mass fraction, fraction, limit, upper limits, bound, constraints, figure, Fig. 3,
Figure 3.2, panel, plot, data, model, my model, model A, run 2, second run, log file, logbook,
peak, kink, Kepler data, M dwarfs, K band, F stars, P waves, X-ray data, frequency band, time,
scalar field, tensor modes, Planck 2018, arXiv:1234.56789, https://example.org/a_b, 20 grams"""
VERBS = "fitted by eye, from, made for, plotted against, versus, of, and, kept for, measured in"


def choice(text):
    return st.sampled_from([" ".join(part.split()) for part in text.split(",")])


@st.composite
def sentences(draw):
    text = draw(choice(SUBJECTS))
    if draw(st.booleans()):
        text += f" {draw(choice(VERBS))} {draw(choice(SUBJECTS))}"
    if draw(st.booleans()):
        joint = draw(st.sampled_from([", ", "; ", ": ", ".  ", " - "]))
        text += f"{joint}{draw(choice(VERBS))} {draw(choice(SUBJECTS))}"
    case = draw(st.sampled_from([str, str.capitalize, str.title, str.upper]))
    return draw(st.sampled_from(["# ", "#", "% ", "// ", ""])) + case(text)


def table(*columns, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def spectrum(path):
    return read_spectrum(path, (None, None), (False, False), None, None)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.lists(sentences(), min_size=1, max_size=3),
    st.sampled_from([" ", ",", "\t", ";"]),
    st.integers(0, 2),
    st.booleans(),
)
@example(["# Power spectrum"], " ", 0, False)
@example(["# Power spectrum of my model, second run"], " ", 0, False)
@example(["# Fitted by eye, second panel"], " ", 0, False)
@example(["# P versus k", "# f against M", "# k and P", "# P of k"], " ", 1, False)
@example(["Fig. 3 from Planck 2018", "Fig. 4 from Planck 2015"], " ", 0, False)
@example(["# PBH mass fraction"], " ", 1, False)
@example(["# A = 0.1, k = 3", "Figure 3.2"], " ", 0, False)
def test_no_prose_changes_a_result(tmp_path_factory, prose, separator, extra, swapped):
    path = tmp_path_factory.getbasetemp() / "table.txt"

    def results(above):
        found = []
        for read, header, columns in [(spectrum, "kP", [K, P]), (bound, "Mf", [M, F])]:
            names = [*header[::-1], *"yw"[:extra]]
            top = [f"# {' '.join(names)}"] if swapped else []
            body = table(*columns[:: -1 if swapped else 1], *[F] * extra, separator=separator)
            path.write_text("\n".join([*top, *above, body]))
            found.append(read(path))
        power, limit = found
        numbers = np.r_[power.u, power.log_power, limit.mass_msun, limit.f_max]
        return numbers.tolist(), len(power.warnings), len(limit.warnings), limit.forecast

    assert results(prose) == results([])


def bound(path):
    return read_bound(BoundFile(path=path))


@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize(
    "header",
    [
        "P k",
        "P(k), k",
        "Pzeta karray",
        "power wavenumber",
        "Power spectrum, Wave number",
        "P_R\tk [1/Mpc]",
        "P_zeta(k) k (1/Mpc)",
        r"$\mathcal{P}_\zeta(k)$  $k$ [Mpc$^{-1}$]",
        "1:P  2:k",
        "Delta^2 k",
        "Columns: P and k",
        '"curvature power spectrum" "k"',
        "Column 1: P\n# Column 2: k in 1/Mpc",
        "P k\n# -----\n# Written by my code, second run",
    ],
)
def test_a_spectrums_header_is_followed(write, mark, header):
    found = spectrum(write("table", f"{mark}{header}\n{table(P, K)}"))
    assert found.u.tolist() == np.log(K).tolist() and not found.warnings
    assert "k from column 2 (" in found.reading


@pytest.mark.parametrize(
    "header",
    [
        "f M",
        "Columns: f_PBH (95%, strict), M_PBH [Msun]",
        "PBH fraction f_PBH, PBH mass [Msun]",
        "fPBH, M_PBH (in solar mass)",
        "f_PBH PBHmass",
        "upper limit on f, mass",
    ],
)
def test_a_bounds_header_is_followed(write, header):
    found = bound(write("table", f"# {header}\n{table(F, M)}"))
    assert (found.mass_msun.tolist(), found.f_max.tolist(), found.warnings) == (M, F, ())


def test_the_numbers_must_bear_a_header_out(write):
    found = spectrum(write("table", "# P, k\n" + table(K, P)))
    assert found.u.tolist() == np.log(K).tolist()
    assert "'P', 'k' was ignored" in found.warnings[0] and "k from column 1 in" in found.reading
    heavy = bound(write("table", "# f, M\n" + table(K, F)))
    assert "numbers suggest the other order" in heavy.warnings[0]
