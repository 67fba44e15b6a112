"""Huge YAML is refused at once, and no refusal is long."""

import pytest
import yaml
from helpers import lognormal
from project import Project

import pbhwalk
from pbhwalk import PbhwalkError
from pbhwalk._terminal import LONGEST_LINE, error_line
from pbhwalk.errors import explained_by
from pbhwalk.pipeline.config import load_config
from pbhwalk.yaml_text import parse_yaml


def aliases(first, later, levels=9):
    """Each level names the one before it ten times."""
    named = (later.format(", ".join([f"*a{n}"] * 10)) for n in range(levels - 1))
    return "[" + ", ".join(f"&a{n} {text}" for n, text in enumerate([first, *named])) + "]"


LISTS = aliases("[x, x, x, x, x, x, x, x, x, x]", "[{}]")
CHAIN = "[&a0 [], " + ", ".join(f"&a{n + 1} [*a{n}]" for n in range(2000)) + "]"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (LISTS, "aliases .* larger than the limit of 5 MB"),
        (aliases("{x: 1}", "{{<<: [{}]}}"), "aliases .* larger than the limit of 5 MB"),
        (aliases("x" * 10_000, "[{}]", levels=4), "aliases .* larger than the limit of 5 MB"),
        ("[" + "0.45, " * 10**6 + "]", "it is larger than the limit of 5 MB"),
        ("&a [*a]", "nested too deeply"),
        (CHAIN, "nested too deeply"),
    ],
    ids=["lists", "merge keys", "long text", "a large file", "a loop", "a long chain"],
)
def test_a_huge_model_is_refused_before_it_is_built(write, value, cause):
    with pytest.raises(PbhwalkError, match=f"model.yaml: .*{cause}"):
        pbhwalk.load_model(write("model.yaml", f"threshold: {value}"))


def test_ordinary_aliases_are_read():
    found = parse_yaml("[&m {window: gaussian}, *m, {<<: *m, transfer: true}]", "")
    assert found == [{"window": "gaussian"}] * 2 + [{"window": "gaussian", "transfer": True}]


def test_a_config_with_huge_aliases_is_refused_from_a_file_or_the_command_line(tmp_path):
    text = f"sweeps: [{{name: s, model: {{}}, grid: {{threshold: {LISTS}}}}}]"
    project = Project(tmp_path)
    (project / "mine/config.yaml").write_text(text)
    assert "config.yaml: with its aliases" in project.run("sweeps", fails=True).splitlines()[-1]
    with pytest.raises(PbhwalkError, match="config: with its aliases"):
        load_config(yaml.safe_load(text), [])


MAPPINGS = ", ".join(
    f"a{level}: &a{level} {{{', '.join(f'k{key}: *a{level - 1}' for key in range(9))}}}"
    for level in range(1, 10)
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("{a0: &a0 {x: 1}, " + MAPPINGS + "}", "with its aliases (*name) written out, it is"),
        ("[" + "0.45, " * 10**6 + "]", "it is"),
    ],
    ids=["mappings", "a large file"],
)
def test_a_huge_config_is_refused_in_a_models_words_before_snakemake_expands_it(
    tmp_path, value, cause
):
    project = Project(tmp_path)
    (project / "mine/config.yaml").write_text(f"paper: {value}")
    with pytest.raises(PbhwalkError) as refusal:
        pbhwalk.load_model(project / "mine/config.yaml")
    words = str(refusal.value).partition(": ")[2]
    assert words.startswith(cause)
    assert project.run(fails=True).splitlines()[-1] == f"error: mine/config.yaml: {words}"


HUGE = "x\n" * 100_000


@pytest.mark.parametrize(
    ("settings", "start", "end"),
    [
        ({"spectrum": {"shape": HUGE}}, "spectrum: unknown shape", "'function'"),
        ({"window": HUGE}, "window: unknown window", "top_hat_cut"),
        ({"threshold": HUGE}, "threshold: should be a number", "x\\n'"),
        ({"solver": {HUGE: 1}}, "solver.x", "tau_max"),
    ],
    ids=["shape", "window", "threshold", "key"],
)
def test_a_refusal_that_quotes_a_huge_input_keeps_its_cause_and_its_fix(settings, start, end):
    with pytest.raises(PbhwalkError) as caught:
        pbhwalk.Model(**{"spectrum": lognormal(), "window": "gaussian"} | settings)
    (line,) = str(caught.value).splitlines()
    assert len(line) <= LONGEST_LINE and line.startswith(start) and end in line[-100:]


def test_earlier_warnings_and_the_systems_errors_are_cut_too():
    with pytest.raises(PbhwalkError) as caught, explained_by(map(str, range(10_000))):
        raise PbhwalkError("the cause; the fix")
    assert str(caught.value).startswith("the cause; the fix [earlier warning: 0]")
    assert len(str(caught.value)) <= LONGEST_LINE
    assert len(error_line(OSError(36, "File name too long", HUGE))) < 1000
