"""A spectrum that is the user's own function, from a file or from Python."""

import json
import os
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from helpers import close, lognormal
from scipy.special import sici

import pbhwalk
from pbhwalk import Model, PbhwalkError
from pbhwalk.cli.model_source import assignment, build_model
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.power_panels import from_function
from pbhwalk.settings import ConflictError

PEAK = """import numpy as np

def peak(k, k_star, width=0.5):
    return np.exp(-np.log(k / k_star) ** 2 / (2 * width**2)) / (np.sqrt(2 * np.pi) * width)
"""
MODEL_FILE = """window: gaussian
spectrum:
  {shape: function, function: shapes.py:peak, amplitude: 0.1, parameters: {k_star: 1e6}}
"""
HZ = [1e-9, 3e-9]


def model(function, **parameters):
    spectrum = {"shape": "function", "function": function, "parameters": parameters}
    return Model(spectrum=spectrum, window="gaussian")


def level(model):
    return model.spectrum.power().at(np.zeros(1))[0]


def rewrite(path, old, new):
    """An edit that keeps the file's size and time, which cached bytecode would miss."""
    status = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_model_file_names_a_function_beside_it(write):
    write("in/shapes.py", PEAK)
    ours = pbhwalk.load_model(write("in/model.yaml", MODEL_FILE))
    built_in = Model(spectrum=lognormal(0.1, 0.5, 1e6), window="gaussian")
    assert pbhwalk.solve(ours).f_pbh == close(pbhwalk.solve(built_in).f_pbh, 1e-4)
    assert pbhwalk.omega_h2(ours, HZ) == close(pbhwalk.omega_h2(built_in, HZ), 1e-3)
    again = Model.parse(json.loads(json.dumps(ours.resolved())))
    assert {ours, again, Model.parse(ours.model_dump())} == {ours}


@pytest.mark.parametrize("k_star", [1e-3, 1e3, 1e6, 1e12, 1e15, 1e25])
def test_gaussian_waves_search_only_the_modes_that_they_feel(k_star):
    called_at = []

    def peak(k):
        called_at.append(k)
        return np.exp(-2 * np.log(k / k_star) ** 2) / (np.sqrt(2 * np.pi) * 0.5)

    built_in = pbhwalk.omega_h2({"spectrum": lognormal(1, 0.5, k_star)}, HZ)
    assert pbhwalk.omega_h2({"spectrum": peak}, HZ) == close(built_in, 1e-3)
    assert (np.hstack(called_at).max() < 1e17) == (k_star < 1e25)


def test_non_gaussian_waves_feel_the_variance_of_far_modes():
    """With ζ = ζ_G + ζ_G³, the waves are (1 + 3σ²)⁴ times the Gaussian ones."""

    def peaks(k):
        return sum(0.01 * np.exp(-2 * np.log(k / k_star) ** 2) for k_star in (1e6, 1e25))

    cubic = {"spectrum": peaks, "non_gaussianity": lambda zeta: 1 + 3 * zeta**2}
    factor = (1 + 3 * 0.01 * np.sqrt(2 * np.pi)) ** 4
    gaussian = pbhwalk.omega_h2({"spectrum": peaks}, HZ)
    assert pbhwalk.omega_h2(cubic, HZ) == close(factor * gaussian, 1e-3)


def test_the_command_sets_a_parameter_and_a_file_from_where_it_runs(write, monkeypatch):
    monkeypatch.chdir(write("mine.py", PEAK).parent)
    changes = ["spectrum.function=mine.py:peak", "spectrum.parameters.width=2e-1"]
    path = write("in/model.yaml", MODEL_FILE)
    spectrum = build_model(path, [*map(assignment, changes)], [], []).spectrum
    assert spectrum.function == f"{path.parents[1]}/mine.py:peak"
    assert spectrum.parameters == {"k_star": 1e6, "width": 0.2}


def test_a_model_goes_to_a_process_that_never_saw_the_file(write):
    write("helper.py", "LEVEL = 0.25")
    ours = model(f"{write('s.py', 'import helper; f = lambda k, x: helper.LEVEL * x')}:f", x=3)
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).spectrum.power().at(0.0))"
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(ours))
    assert float(printed) == close(0.75, 1e-14)


def test_parameters_arrive_as_the_signature_asks():
    seen = {}

    def function(k, big, count: int, name: str, on, bins, kind, order=2, slope=2, **rest):
        seen.update(locals())
        return 1.0

    given = {"big": 10**7, "count": "3", "name": "15", "on": "false", "bins": ["1e-3", 2]}
    level(model(function, **given, kind="sharp", order=4.0, slope="2.5", extra=np.float32(0.5)))
    expected = {"big": 1e7, "count": 3, "name": "15", "on": False, "kind": "sharp", "order": 4}
    for name, value in (expected | {"slope": 2.5}).items():
        assert (seen[name], type(seen[name])) == (value, type(value))
    assert ((2 * seen["bins"]).tolist(), seen["rest"]) == ([2e-3, 4], {"extra": 0.5})


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        (
            "peak",
            {"k_star": 1, "widht": 1},
            r"line 3\) has no parameter .widht.; did you",
        ),
        ("peak", {}, "spectrum.parameters: peak .* needs k_star"),
        ("peak", {"k_star": "1,5"}, "k_star should be a number"),
        ("peak", {"k_star": "nan"}, "k_star should be a number"),
        ("peak", {"k_star": 1, "width": "wide"}, "width should be a number"),
        ("peek", {}, "spectrum.function: .* has no function 'peek'; did you mean peak?"),
        ("", {}, "such as shapes.py:two_peaks"),
    ],
)
def test_a_slip_is_found_when_the_model_is_parsed(write, name, parameters, message):
    with pytest.raises(PbhwalkError, match=message) as caught:
        model(f"{write('s.py', PEAK)}:{name}", **parameters)
    assert not isinstance(caught.value, ConflictError)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(k):\n    return nothing * k", "s.py, line 2: NameError: name 'nothing'"),
        ("\ndef f(k)\n", "s.py, line 2: SyntaxError"),
        ("\nimport missing_library", "s.py, line 2: ModuleNotFoundError"),
        ("from helper import f", "helper.py, line 3: KeyError: 'a'"),
        ("import sys\nsys.exit(2)", "s.py, line 2: SystemExit: 2; put .*__main__"),
        ("import numpy\nnumpy.loadtxt('gone')", "s.py, line 2: FileNotFoundError"),
        ("def f(k):\n    low = k[k < 1]\n    return low + k", "line 3: ValueError: operands"),
        ("def f(k):\n    if k > 1:\n        return k.up\n    return 0", "line 3: AttributeError"),
        ("def f(k):\n    k + 1", "NoneType|gives nan"),
        ("def f(k):\n    raise RuntimeError('two\\nlines' * 999)", "line 2: RuntimeError: two l"),
        (
            "import pbhwalk\nf = abs\n"
            "pbhwalk.omega_h2({'spectrum': {'shape': 'function', 'function': __file__ + ':f'}}, 1)",
            "line 3: .*names itself.*__main__",
        ),
    ],
)
def test_a_fault_in_the_code_is_one_line_with_the_users_own(write, source, message):
    write("helper.py", "\ndef f(k):\n    return {}['a']")
    with pytest.raises(PbhwalkError, match=message) as caught:
        level(model(f"{write('s.py', source)}:f"))
    text = str(caught.value)
    assert ("\n" in text, len(text) < 450, type(caught.value)) == (False, True, PbhwalkError)


def test_a_parameter_outside_its_block_is_an_unknown_key():
    with pytest.raises(PbhwalkError, match=r"^spectrum.ratio: unknown key here; .*parameters"):
        Model(spectrum={"shape": "function", "function": np.sqrt, "ratio": 1}, window="gaussian")


@pytest.mark.parametrize("limits", [{}, {"k_min": 1e3}])
def test_a_spectrum_that_is_zero_throughout_has_no_answer(limits):
    zero = {"shape": "function", "function": np.zeros_like}
    spectrum = {"shape": "monochromatic", "amplitude": 1, "k_star": 1} if limits else zero
    with pytest.raises(NoAnswerError):
        level(Model(spectrum=spectrum | limits, window="gaussian"))


def test_a_fault_in_a_python_function_has_its_line_too():
    with pytest.raises(PbhwalkError, match=r"test_function.py, line \d+: KeyError"):
        level(model(lambda k, x: {}[x], x=1))


@pytest.mark.parametrize(
    ("source", "helper"),
    [
        ("from helper import LEVEL\ndef f(k): return 1 * LEVEL", "helper.py"),
        ("def f(k):\n    import helper\n    return 1 * helper.LEVEL", "helper.py"),
        ("from package import LEVEL\ndef f(k): return 1 * LEVEL", "package/inner.py"),
        ("import folder.helper\ndef f(k): return 1 * folder.helper.LEVEL", "folder/helper.py"),
        (
            "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/../lib')\n"
            "def f(k):\n    import far\n    return 1 * far.LEVEL",
            "../lib/far.py",
        ),
    ],
)
def test_a_session_sees_an_edit_to_the_file_or_to_its_module(write, source, helper):
    write("in/package/__init__.py", "from .inner import LEVEL")
    main, module = write("in/s.py", source), write(f"in/{helper}", "LEVEL = 2")
    search_path, ours = list(sys.path), model(f"{main}:f")
    levels, checksums = [], []
    for file, old, new in ((main, "", ""), (module, "2", "3"), (main, "1 *", "5 *")):
        rewrite(file, old, new)
        checksums.append(dict(ours.spectrum.power().code_sha256))
        levels.append(level(ours))
    assert levels == close([2, 3, 15], 1e-14)
    assert checksums[0][helper] != checksums[1][helper] == checksums[2][helper]
    assert checksums[0]["s.py"] == checksums[1]["s.py"] != checksums[2]["s.py"]
    assert sys.path == search_path


def test_modules_of_one_name_are_kept_apart_from_each_other_and_the_session(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", np)
    models = []
    for value in (2, 3):
        write(f"{value}/helper.py", f"LEVEL = {value}")
        source = "def f(k):\n    from helper import LEVEL\n    return LEVEL"
        models.append(model(f"{write(f'{value}/s.py', source)}:f"))
    assert [*map(level, models * 2)] == close([2, 3, 2, 3], 1e-14)
    assert sys.modules["helper"] is np


def test_a_file_runs_once_for_any_number_of_models(write, capsys):
    path = write("s.py", PEAK + "print('ran')\nif __name__ == '__main__': print('main')")
    for k_star in (1, 2, 3):
        level(model(f"{path}:peak", k_star=k_star))
    assert capsys.readouterr().out == "ran\n"


def area(power):
    return np.exp(power.samples(power.edges[:-1], power.edges[1:])[1]).sum()


@pytest.mark.parametrize(("floor", "width"), [(0, 2e-5), (1e-9, 1e-4), (1, 1e-4), (1, 1e-2)])
def test_a_narrow_peak_is_found_wherever_it_lies(floor, width):
    for centre in np.random.default_rng(0).uniform(-20, 70, 15):

        def spike(k, centre=centre):
            t = np.log(k) - centre
            return np.exp(-0.5 * (t / width) ** 2) + floor * np.exp(-0.5 * (t / 0.3) ** 2)

        found = area(from_function(spike, 1e-10, 1e32))
        assert found == close(np.sqrt(2 * np.pi) * (width + 0.3 * floor), 1e-8)


def test_a_kink_and_a_jump_become_breaks_among_few_panels():
    power = from_function(lambda k: np.where(k < 3, k / 3, 9 / k**2) * (k < 30), 1e-10, 1e32)
    assert power.breaks == pytest.approx(np.log([3, 30]), abs=1e-6)
    assert area(power) == close(1.495, 1e-9)
    assert len(power.edges) < 500


def test_a_ripple_that_is_odd_about_a_panels_middle_is_resolved():
    power = from_function(lambda k: 1 + np.sin(40 * np.pi * np.log(k)), 1, np.exp(100))
    assert power.area_below(0.025) == close(0.025 + 1 / (20 * np.pi), 1e-10)


def test_every_amplitude_has_the_same_shape():
    spectrum = model(partial(np.interp, xp=[1, 2, 3], fp=[0, 1, 0])).spectrum
    faint, strong = (spectrum.model_copy(update={"amplitude": a}).power() for a in (1e-9, 0.3))
    assert faint.has_shape_of(strong)
    assert area(strong) == close(0.3 * (3 * np.log(3) - 4 * np.log(2)), 1e-9)


def test_zeros_cost_few_panels_and_endless_ripples_are_located():
    dome = from_function(lambda k: np.maximum(1 - np.log(k / 1e7) ** 2, 0), 1e-10, 1e32)
    assert (area(dome), len(dome.edges) < 500) == (close(4 / 3, 1e-9), True)

    def ripples(k):
        return np.sin(k) ** 2 / k

    si, _ = sici(2e3)
    assert area(from_function(ripples, 1e-12, 1e3)) == close(si - np.sin(1e3) ** 2 / 1e3, 1e-9)
    with pytest.raises(PbhwalkError, match=r"ripples too finely, .* near k = .*k_max"):
        from_function(ripples, 1e-10, 1e32)
