import pickle
import shutil

import invented_pulsars as invented
import numpy as np
import pytest
from helpers import close
from invented_pulsars import FREQUENCY, GRID, OMEGA_H2

from pbhwalk import PbhwalkError, Pulsars
from pbhwalk.observations._joint import JointPulsars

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


@pytest.mark.parametrize("shape", [[1, 1, 1, 1], [1, 0, 1e-3, 0], [0.1, 1, 0.3, 0.01]])
def test_the_limit_is_the_posteriors_95_per_cent_beside_a_free_power_law(pulsars, shape):
    assert pulsars.largest_factor(1e-40 * PEAKS * shape) == close(
        1e40 * invented.limit_on_a_grid(PEAKS * shape) ** 2, 0.02
    )


def test_the_limit_allows_the_best_fit_and_no_waves_have_none(pulsars):
    assert pulsars.largest_factor(PEAKS) > 1
    assert pulsars.largest_factor(0 * PEAKS) == np.inf


def test_the_likelihoods_of_several_arrays_multiply(pulsars, tmp_path):
    other = Pulsars(invented.save(tmp_path, density=DENSITY[:, ::-1]), bins=2, label="other")
    joint = JointPulsars([pulsars, other])
    omega_h2 = 10 ** np.random.default_rng(0).uniform(-20, 0, (500, 6))
    apart = pulsars.ln_likelihood(omega_h2[:, :4]) + other.ln_likelihood(omega_h2[:, 4:])
    assert np.isinf(apart).any() and np.isfinite(apart).any()
    assert joint.ln_likelihood(omega_h2) == pytest.approx(apart)
    assert joint.ln_likelihood_by_bin(omega_h2.T.copy()) == pytest.approx(apart)
    assert "share pulsars" in joint.warnings[0] and "2 bins of other" in joint.describe()
    with pytest.raises(PbhwalkError, match="count twice"):
        JointPulsars([pulsars, pulsars])


def test_a_default_number_of_bins_is_stated_and_an_unusual_one_doubted(tmp_path):
    density, frequency = np.tile(DENSITY, (1, 5, 1)), 1.1e-9 * np.arange(1, 31)
    folder = invented.save(tmp_path, density=density, freqs=frequency)
    assert "25 bins lie below 28 nHz" in Pulsars(folder).warnings[0]
    assert "IPTA 13" in JointPulsars([Pulsars(folder)]).describe()
    assert (Pulsars(folder, 13).warnings, Pulsars(folder, 13).reading) == ((), "")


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
