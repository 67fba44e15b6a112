"""Detectors' curves, in the forms in which they are published."""

import re

import numpy as np
import pytest
from helpers import close

from pbhwalk import PbhwalkError
from pbhwalk.signals.options import SensitivityFile, SignalOptions
from pbhwalk.signals.sensitivity import read_sensitivities, read_sensitivity

F = np.geomspace(1e-4, 1e-1, 7)
OMEGA_H2 = 1e-13 * ((F / 3e-3) ** -3 + (F / 3e-3) ** 3)
STRAIN = 1.2634e-18 / F * np.sqrt(OMEGA_H2)  # the coefficient is √(3/2) H₁₀₀/π, in Hz
ASD, PSD, OMEGA = STRAIN / np.sqrt(F), STRAIN**2 / F, OMEGA_H2 / 0.454276
LOGS = np.log10([F, OMEGA_H2, STRAIN])


@pytest.fixture
def curve(write):
    def curve(header, columns, **settings):
        rows = "\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True))
        path = write("curve.txt", f"# {header}\n{rows}\n")
        return read_sensitivity(SensitivityFile.parse({"path": path, **settings}))

    return curve


@pytest.mark.parametrize(
    ("header", "columns", "settings"),
    [
        ("", (F[::-1], OMEGA_H2[::-1]), {}),
        ("", (F, OMEGA), {"quantity": "omega"}),
        ("", (F, STRAIN), {"quantity": "strain"}),
        ("", (F, ASD), {"quantity": "asd"}),
        ("", (F, PSD), {"quantity": "psd"}),
        ("", LOGS[::2], {"quantity": "strain", "log10": True}),
        ("", (F, LOGS[1]), {"log10": [False, True]}),
        ("", (F, ASD, OMEGA_H2), {"column": 3}),
        ("f h^2 Omega", (F, OMEGA_H2), {}),
        ("f [Hz] Omega_GW h^2", (F, OMEGA_H2), {}),
        (r"$f$ [Hz], $h^{2}\Omega_{\rm GW}(f)$", (F, OMEGA_H2), {}),
        ("freq_Hz OmegaGWh2", (F, OMEGA_H2), {}),
        ("Omega_GW,frequency", (OMEGA, F), {}),
        ("f Omega", (F, OMEGA_H2), {"quantity": "omega_h2"}),
        ("frequency characteristic strain", (F, STRAIN), {}),
        ("FREQUENCY [NHZ],CHARACTERISTIC STRAIN", (1e9 * F, STRAIN), {}),
        (r"f [$\mu$ Hz],h_c", (1e6 * F, STRAIN), {}),
        ('"# log10(f/Hz)","log10(h^2 Omega)"', LOGS[:2], {}),
        ("f [mHz]  h_c", (1e3 * F, STRAIN), {}),
        ("f h_c\n# [nHz] [-]", (1e9 * F, STRAIN), {}),
        ("f [1/yr], sqrt(f S_n)", (31_557_600 * F, STRAIN), {}),
        ("Frequency (Hz), Strain (1/sqrt(Hz))", (F, ASD), {}),
        ("frequency in Hz, amplitude spectral density", (F, ASD), {}),
        ("freq strain", (F, ASD), {"quantity": "asd"}),
        ("f S_h(f)", (F, PSD), {}),
        ("F [N Hz],H C", (1e9 * F, STRAIN), {}),
        ("f,Omega.h.2", (F, OMEGA_H2), {}),
        ("f,Omega (without h^2)", (F, OMEGA), {}),
        ("f,Omega (h = 0.674)", (F, OMEGA), {}),
        ("f_per_year,h_c", (31_557_600 * F, STRAIN), {}),
        ("freq_inv_yr,h_c", (31_557_600 * F, STRAIN), {}),
        ("f [yr⁻¹],h_c", (31_557_600 * F, STRAIN), {}),
        ("f_milli_hertz,h_c", (1e3 * F, STRAIN), {}),
        ("f_MHz,h^2 Omega", (1e-6 * F, OMEGA_H2), {}),
        ("f,h2Omega_no_HD", (F, OMEGA_H2), {}),
        ("f [1/s],Omega_h2_A1", (F, OMEGA_H2), {}),
        ("f,OmegaPLSh2", (F, OMEGA_H2), {}),
        ("f,Omega_noh2", (F, OMEGA), {}),
        ("f,Omega_GW (with 2 detectors)", (F, OMEGA), {}),
        ("f,Omega_with_squeezing", (F, OMEGA), {}),
        ("f,Omega_H1H2", (F, OMEGA), {}),
        ("f,Omega (H-L)", (F, OMEGA), {}),
        ("f,Omega_GW (H_0 = 67.4 km/s/Mpc)", (F, OMEGA), {}),
        ("f,h_n [1/sqrt(Hz)]", (F, ASD), {}),
        ("f,PSD_h^2/Hz", (F, PSD), {}),
        ("FreqNanoHz,h_c", (1e9 * F, STRAIN), {}),
        ("f [Hz] (1/yr bins over 6 months),h_c", (F, STRAIN), {}),
        ("f [cycles/yr],Omega_stoch(2yr)", (31_557_600 * F, OMEGA), {}),
        ("F,S N", (F, PSD), {}),
        ("F,Om GW H 0^2", (F, OMEGA_H2), {}),
        ("Frequencies [Hz],Strain PSD [strain^2/Hz]", (F, PSD), {}),
        ("Column 1: frequency f in Hz\n# Column 2: noise ASD", (F, ASD), {}),
        ("log10(f/Hz)\tlog10(h^2 Omega)\tlog10(h_c)", LOGS, {}),
        ("log10(f/Hz) log10(h_c) log10(h^2 Omega)", LOGS[[0, 2, 1]], {"log10": True}),
        ("log10_f, log10_Omega_h2, log10_hc", LOGS, {"column": 3}),
        ("f, ln(h2Omega)", (F, np.log(OMEGA_H2)), {}),
        ("f h_c h^2 Omega", (F, STRAIN, 2 * OMEGA_H2), {"quantity": "strain"}),
        ("Omega versus frequency, as a constraint", (F, OMEGA_H2), {}),
    ],
)
def test_every_form_gives_the_same_curve_in_silence(curve, header, columns, settings):
    found = curve(header, columns, **settings)
    assert found.frequency_hz == close(F, 1e-12) and found.omega_h2 == close(OMEGA_H2, 1e-4)
    assert found.warnings == ()


@pytest.mark.parametrize("joint", [" ", "_", "-", ".", "*", "  "])
@pytest.mark.parametrize("between", [",", "\t", " "])
def test_a_name_means_the_same_however_its_words_are_joined(curve, between, joint):
    names = {
        "Omega h squared": OMEGA_H2,
        "Omega GW h sq": OMEGA_H2,
        "h squared Omega": OMEGA_H2,
        "Omega h h": OMEGA_H2,
        "Omega GW": OMEGA,
        "h c": STRAIN,
        "amplitude spectral density": ASD,
        "power spectral density": PSD,
    }
    for name, values in names.items():
        found = curve(f"f{between}{name.replace(' ', joint)}", (F, values))
        assert (name, found.warnings) == (name, ()) and found.omega_h2 == close(OMEGA_H2, 1e-4)


NANO = np.geomspace(2e-9, 3e-7, 7)
ARRAY_STRAIN = 1e-15 * ((NANO / 8e-9) ** -2 + (NANO / 8e-9) ** 1.5)


@pytest.mark.parametrize(
    ("header", "columns", "settings", "doubt", "confirmed"),
    [
        ("", (F, STRAIN), {}, "may hold a strain", {"quantity": "strain"}),
        ("", (NANO, ARRAY_STRAIN), {}, "pulsar array's strain", {"quantity": "strain"}),
        ("The strain of it", (F, OMEGA_H2), {}, "speaks of a strain", {"quantity": "omega_h2"}),
        ("f,Omega h70^2", (F, OMEGA_H2), {}, "whether h^2", {"quantity": "omega_h2"}),
        ("f Omega_hubble", (F, OMEGA_H2), {}, "whether h^2", {"quantity": "omega_h2"}),
        ("f,Omega for LISA", (F, OMEGA), {}, "whether h^2", {"quantity": "omega"}),
        ("f strain", (F, ASD), {}, "bare `strain`", {"quantity": "asd"}),
        ("This is h^2 Omega\n# f Omega", (F, OMEGA), {}, "speak of h^2", {"quantity": "omega"}),
        ("", (F, OMEGA_H2), {"quantity": "strain"}, "critical density", {"quantity": "omega"}),
        ("f ASD", (F, ASD), {"quantity": "strain"}, "name says", {"quantity": "asd"}),
        ("", (OMEGA_H2, F), {}, "run one way", {"frequency_column": 2}),
        ("", (F, LOGS[1]), {"log10": True}, "no logarithm", {"log10": [False, True]}),
        ("The first is in mHz", (F, OMEGA_H2), {}, "speak of mHz", {"frequency_column": 1}),
        ("F [MHZ],H^2 OMEGA", (F, OMEGA_H2), {}, "may be in mHz", {"frequency_column": 1}),
        ("f_k_Hz,h^2 Omega", (F, OMEGA_H2), {}, "a subscript", {"frequency_column": 1}),
        ("f,Omega/h^2", (F, OMEGA), {}, "whether h^2", {"quantity": "omega"}),
        ("F_MHZ,H^2 OMEGA", (F, OMEGA_H2), {}, "may be in mHz", {"frequency_column": 1}),
        ("F M Hz,H^2 Omega", (F, OMEGA_H2), {}, "may be in mHz", {"frequency_column": 1}),
        ("", (F, OMEGA_H2, OMEGA), {}, "3 columns", {"column": 2}),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(curve, header, columns, settings, doubt, confirmed):
    (warning,) = curve(header, columns, **settings).warnings
    assert doubt in warning and not curve(header, columns, **confirmed).warnings


@pytest.mark.parametrize(
    "name",
    [
        *("f [rad/s],", "f [THz],", "f_per_day,", "angular frequency,", "f [1e-9 Hz],", "f*yr,"),
        *("f [cpy],", "f [cpy] ", "2*pi*f ", "2pif ", "2πf "),
    ],
)
def test_a_unit_that_is_not_converted_is_not_taken_for_hertz_in_silence(curve, name):
    (warning,) = curve(f"{name}h^2 Omega", (F, OMEGA_H2)).warnings
    assert "convert the column to Hz" in warning


@pytest.mark.parametrize(
    "name", ["Omega_H2L1", "Omega_th2", "Omega (divided by h^2)", "Omega over h2"]
)
def test_an_h2_that_may_be_no_factor_is_not_taken_for_one_in_silence(curve, name):
    (warning,) = curve(f"f,{name}", (F, OMEGA)).warnings
    assert "whether h^2" in warning
    assert curve(f"f,{name}", (F, OMEGA), quantity="omega").omega_h2 == close(OMEGA_H2, 1e-4)


@pytest.mark.parametrize(
    ("values", "quantity", "advice"),
    [
        (PSD, "asd", "`quantity` psd$"),
        (PSD, "strain", "`quantity` psd$"),
        (PSD, "omega_h2", "`quantity` psd$"),
        (STRAIN, "omega", "`quantity` strain or asd$"),
        (ASD, "psd", "critical density.*asd$"),
        (1e-99 * PSD, "psd", "their units"),
    ],
)
def test_no_quantity_confirms_an_impossible_curve(curve, values, quantity, advice):
    (warning,) = curve("", (F, values), quantity=quantity).warnings
    assert re.search(advice, warning)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        *(([(0, value)], []) for value in (ASD[0], 0, np.inf, np.nan)),
        ([(0, 0), (1e-5, 0), (2e-5, 0)], [(1, 0), (2, 0)]),
        ([], [(0, 0)] * 5),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_zero_frequency_and_padding_are_left_out(curve, before, after, step):
    rows = np.array([*before, *zip(F, ASD, strict=True), *after])[::step]
    found = curve("", rows.T, quantity="asd")
    assert found.frequency_hz == close(F, 1e-12) and found.omega_h2 == close(OMEGA_H2, 1e-4)
    assert found.warnings == ()


def test_a_future_arrays_density_is_not_taken_for_a_strain(curve):
    assert not curve("", (NANO, 1e-2 * (NANO * ARRAY_STRAIN / 1.26e-18) ** 2)).warnings


@pytest.mark.parametrize(
    ("header", "columns", "settings", "cause"),
    [
        ("", LOGS[:2], {}, "line 2.*`log10: true`"),
        ("", (1e4 * F, LOGS[1]), {"log10": True}, "no detector works.*log10"),
        ("omega,f", (OMEGA, F), {"frequency_column": 1}, "set `frequency_column`"),
        ("k P", (F, OMEGA), {}, "not a detector's curve"),
        ("", (F, F * np.nan), {}, "NaN"),
        ("", (F, 0 * F), {}, "every row has a zero"),
        ("", (0 * F, F), {}, "every row has a zero"),
        ("", (F, OMEGA_H2.round(12)), {}, "line 5: the curve is zero inside"),
        ("", (F, F * np.inf), {}, "infinite in every row"),
        ("", (F, OMEGA), {"quantity": "hc"}, "quantity: should be 'omega_h2'"),
    ],
)
def test_a_file_that_is_no_curve_is_refused(curve, header, columns, settings, cause):
    with pytest.raises(PbhwalkError, match=cause):
        curve(header, columns, **settings)


def test_a_folder_gives_each_curve_once_as_its_own_entry_says(write, tmp_path):
    write("README", "Invented curves"), write("a.txt", "1 1e-9\n2 inf\n3 1e-9\n4 inf")
    logs = write("b.txt", "0 -9\n1 -8")
    entries = [tmp_path, tmp_path / "a.*", {"path": logs, "log10": True}]
    (a, b), warnings = read_sensitivities(SignalOptions(sensitivities=entries).sensitivities)
    assert (a.name, a.omega_h2.tolist()) == ("a", [1e-9, np.inf, 1e-9])
    assert b.reading == "b.txt: log10 f from column 1 in Hz, log10 h^2 Omega from column 2"
    assert [text.split(":")[0] for text in warnings] == ["README was skipped"]
