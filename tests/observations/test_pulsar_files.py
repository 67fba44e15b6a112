"""A free spectrum's files, as they are linked, packed, damaged and mistaken."""

import zipfile

import invented_pulsars as invented
import numpy as np
import pytest
from invented_pulsars import FREQUENCY

from pbhwalk import PbhwalkError
from pbhwalk.observations.pulsar_files import read_free_spectrum
from pbhwalk.tables import globs

DENSITY = invented.arrays()["density"][0]


def zipped(folder, prefix="", method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path := folder.with_suffix(".zip"), "w", method) as archive:
        for file in sorted(folder.iterdir()):
            archive.writestr(prefix + file.name, file.read_bytes())
    return path


def test_a_linked_folder_is_read_and_its_files_are_watched(tmp_path):
    (data := tmp_path / "data").mkdir()
    (data / "hd").symlink_to(real := invented.save(tmp_path / "elsewhere"))
    (data / "latest").symlink_to(data / "hd")
    (data / "up").symlink_to(tmp_path)
    (real / "back").symlink_to(data)
    (data / "broken").symlink_to(tmp_path / "gone")
    for analysis, name in ((None, "hd"), ("latest", "latest")):
        found = read_free_spectrum(data, analysis)
        assert found.name == name and np.array_equal(found.ln_density, DENSITY)
    watched = [file for file in globs.matches(data / "**") if file.name == "density.npy"]
    assert watched == [data / "hd/density.npy", data / "latest/density.npy"]


@pytest.mark.parametrize("analysis", [None, "hd", "data/hd", "data\\hd"])
def test_a_zip_with_backslashes(tmp_path, analysis):
    found = read_free_spectrum(zipped(invented.save(tmp_path / "a"), "data\\hd\\"), analysis)
    assert found.name == "hd" and np.array_equal(found.ln_density, DENSITY)


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
def test_a_damaged_zip_is_refused_however_it_was_compressed(tmp_path, method):
    path = zipped(invented.save(tmp_path / "a"), method=method)
    assert np.array_equal(read_free_spectrum(path).ln_density, DENSITY)
    whole = path.read_bytes()
    for start in (42, 60, len(whole) - 64):
        path.write_bytes(whole[:start] + bytes(range(64)) + whole[start + 64 :])
        with pytest.raises(PbhwalkError, match=r"a\.zip: not a whole zip.*download it again"):
            read_free_spectrum(path)


@pytest.mark.parametrize(
    ("frequency", "words"),
    [
        (FREQUENCY + FREQUENCY[0], "bin 2 is at 1.5 times"),
        (np.geomspace(2e-9, 2e-7, 6), "bin 2 is at 2.51 times"),
        (FREQUENCY * [1.004, 0.996, 1, 1, 1, 1], None),
        (FREQUENCY[0] * np.array([1, 2, 3, 5, 8, 13]), None),
    ],
)
def test_frequencies_that_are_no_multiples_of_the_first_are_doubted(tmp_path, frequency, words):
    warnings = read_free_spectrum(invented.save(tmp_path, freqs=frequency)).warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize("name", ["chain_1.txt", "hd.core", "posterior.npy"])
def test_samples_are_named_as_that(tmp_path, name):
    (folder := tmp_path / "run").mkdir()
    (folder / name).write_text("-7.1 -7.5\n-7.2 -7.4\n")
    np.save(folder / "freqs.npy", FREQUENCY)
    np.savez(tmp_path / "rho.npz", log10_rho=np.full((9, 6), -7.0))
    for path in (folder / name, folder, zipped(folder), tmp_path / "rho.npz"):
        with pytest.raises(PbhwalkError, match="given as samples must first be turned"):
            read_free_spectrum(path)


def test_another_archive_is_to_be_unpacked(write):
    with pytest.raises(PbhwalkError, match="unpack it"):
        read_free_spectrum(write("data.tar.gz", b"\x1f\x8b"))


@pytest.mark.parametrize(
    ("name", "text", "alone"),
    [
        ("pulsar_list.txt", "J1234+5678\n", True),
        ("log10rholabels.txt", "B1234-56_red_log10_rho_0\nB1234-56_red_log10_rho_1\n", True),
        ("pulsar_list.txt", "freespec\n", False),
        ("pulsar_list.txt", "J1234+5678\nB1234-56\n", False),
    ],
)
def test_one_pulsars_own_spectrum_is_refused(tmp_path, name, text, alone):
    (invented.save(folder := tmp_path / "a") / name).write_text(text)
    for path in (folder, zipped(folder)):
        if alone:
            with pytest.raises(PbhwalkError, match=r"one pulsar [JB]1234.*whole array"):
                read_free_spectrum(path)
        else:
            assert np.array_equal(read_free_spectrum(path).ln_density, DENSITY)
