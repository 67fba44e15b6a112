import pickle
import shutil

import invented_pulsars as invented
import numpy as np
import pytest
from helpers import close
from invented_pulsars import FREQUENCY, GRID, OMEGA_H2, WIDTH

from pbhwalk import PbhwalkError, Pulsars

PEAKS, DENSITY = OMEGA_H2[:4], invented.arrays()["density"]


@pytest.fixture(scope="module")
def pulsars(tmp_path_factory):
    return pickle.loads(pickle.dumps(Pulsars(invented.save(tmp_path_factory.mktemp("array")))))


def test_the_likelihood_against_its_closed_form_over_any_leading_axes(pulsars):
    assert pulsars.frequency_hz.tolist() == FREQUENCY[:4].tolist()
    omega_h2 = PEAKS * 10 ** np.random.default_rng(0).uniform(-2, 2, (3, 5, 4))
    found = pulsars.ln_likelihood(omega_h2)
    assert found == pytest.approx(invented.ln_likelihood(omega_h2), abs=1e-4)
    one = omega_h2[1, 2]
    assert pulsars.ln_likelihood(list(one)) == pulsars.ln_likelihood(one[:, None]) == found[1, 2]
    assert pulsars.ln_likelihood(1e-9) == pulsars.ln_likelihood([1e-9] * 4)


def test_beyond_the_grid_and_on_the_floor(tmp_path):
    density = DENSITY.copy()
    density[0, 0, :2], density[0, 1, :2] = -3, np.nan
    pulsars = Pulsars(invented.save(tmp_path, density=density), bins=2)
    assert pulsars.ln_likelihood([0, 1e-99]) == close(-39 + 2 * np.log(invented.STEP), 1e-12)
    assert pulsars.ln_likelihood([1e-9, 1]) == -np.inf
    assert pulsars.on_floor([[0, 0], [1, 1e-9]]).tolist() == [[False, True], [True, False]]


@pytest.mark.parametrize("bad", [[1e-9] * 3, [-1e-9] * 4, np.nan, "loud", np.ones((4, 2))])
def test_values_that_are_no_spectrum_are_refused(pulsars, bad):
    with pytest.raises(PbhwalkError, match="at the 4 values"):
        pulsars.ln_likelihood(bad)


def test_only_too_much_power_is_excluded(pulsars):
    """With n bins each x widths too high, ln L has fallen by n x²/2; lower bins do not count."""
    assert pulsars.largest_factor(PEAKS) == close(100**WIDTH, 1e-4)
    assert pulsars.largest_factor(PEAKS * [1e-6, 0, 1e-3, 0]) == close(
        1e3 * 100 ** (2 * WIDTH), 1e-4
    )
    assert pulsars.largest_factor(0 * PEAKS) == np.inf


@pytest.mark.parametrize("zipped", [False, True])
def test_of_several_analyses_one_is_chosen_by_name(tmp_path, zipped):
    def packed():
        return shutil.make_archive(tmp_path / "all", "zip", folder) if zipped else folder

    folder = tmp_path / "download"
    invented.save(folder / "data/fs{hd} ")
    assert Pulsars(packed(), bins=6).name == "fs{hd}"
    invented.save(folder / "data/fs{cp}", freqs=2 * FREQUENCY)
    for analysis in (None, "hd"):
        with pytest.raises(PbhwalkError, match=r"`analysis` to one of 'fs\{cp\}', 'fs\{hd\}'"):
            Pulsars(packed(), analysis=analysis)
    assert len(Pulsars(packed(), analysis="fs{hd}").frequency_hz) == 4
    assert len(Pulsars(packed(), analysis="data/fs{cp}/").frequency_hz) == 2


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"density": np.repeat(DENSITY, 3, axis=0)}, "density.npy: .*each pulsar"),
        ({"density": DENSITY[:, :5]}, "density.npy: its shape"),
        ({"density": np.exp(DENSITY)}, "density.npy: not the logarithm"),
        ({"density": DENSITY * np.nan}, "density.npy: not the logarithm"),
        ({"density": np.array([{}])}, "density.npy: damaged"),
        ({"freqs": 1e9 * FREQUENCY}, "freqs.npy: .*in Hz"),
        ({"freqs": FREQUENCY[::-1]}, "freqs.npy: .*ascending"),
        ({"freqs": 10 * FREQUENCY}, "no bin is below 28 nHz"),
        ({"log10rhogrid": 10**GRID}, "log10rhogrid.npy: not an even"),
    ],
)
def test_a_faulty_set_is_refused_by_the_files_name(tmp_path, changed, words):
    with pytest.raises(PbhwalkError, match=words):
        Pulsars(invented.save(tmp_path, **changed))


def test_a_cut_or_missing_file_and_impossible_bins_are_refused(tmp_path):
    folder = invented.save(tmp_path / "array")
    archive = tmp_path / shutil.make_archive(tmp_path / "array", "zip", folder)
    assert Pulsars(archive).ln_likelihood(PEAKS) == Pulsars(folder).ln_likelihood(PEAKS)
    for bins in (0, 7, 2.5, True):
        with pytest.raises(PbhwalkError, match="from 1 to 6"):
            Pulsars(folder, bins)
    for file, path in ((archive, archive), (folder / "density.npy", folder)):
        file.write_bytes(file.read_bytes()[:1000])
        with pytest.raises(PbhwalkError, match=f"{file.name}: .*download it again"):
            Pulsars(path)
    (folder / "freqs.npy").unlink()
    for path, words in ((folder, "freqs.npy: no such"), (folder / "density.npy", "its folder")):
        with pytest.raises(PbhwalkError, match=words):
            Pulsars(path)
