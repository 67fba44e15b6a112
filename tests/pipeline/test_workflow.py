"""The paper's pipeline, at its own grid with fewer walks."""

import json
import shutil

import pandas as pd
import pytest
import yaml
from project import ROOT, Project, job_counts

from pbhwalk import store
from pbhwalk.pipeline.config import Config

pytestmark = pytest.mark.xdist_group("workflow")
SMALL = {"ensemble": {"walks": "2e4", "chunk_size": 12_000}}
FIGURES = {f"fig{n}" for n in range(1, 7)}
ENSEMBLES = {"ensemble", "probabilities", "moments"}
TABLE = "results/paper/gaussian/probabilities.csv"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A fresh clone, whose tracked PNGs are newer than everything, after one run."""
    project = Project(tmp_path_factory.mktemp("a clone"), **SMALL)
    (project / "figures").mkdir()
    for script in (project / "workflow/scripts").glob("fig*.py"):
        (project / f"figures/{script.stem}.png").write_text("tracked")
    project.output = project.run("paper", "check")
    return project


def stages(jobs):
    return {name[:4] if name.startswith("fig") else name for name in jobs} - {"paper"}


@pytest.mark.slow
def test_a_fresh_clone_computes_everything_and_passes_the_check(built):
    assert job_counts(built.output)["ensemble"] == 4
    files = built.files("figures/fig[1-6]_*")
    assert len(files) == 12
    assert all(data.startswith((b"\x89PNG", b"%PDF")) for data in files.values())
    assert set(pd.read_csv(built / "results/paper/claims.csv").verdict) == {"pass"}
    record = json.loads((built / TABLE).with_suffix(".meta.json").read_text())
    assert record["settings"]["ensemble"]["walks"] == 20_000
    assert {"format_version", "seed", "versions", "factor"} < set(record)


@pytest.mark.slow
def test_the_headline_numbers_are_skipped_until_renewed_and_then_catch_other_walks(built, tmp_path):
    assert "headline numbers are skipped, as the config is not the default" in built.output
    other = built.copy(tmp_path / "elsewhere")
    other.run("renew_headline")
    committed = yaml.safe_load((other / "workflow/headline.yaml").read_text())
    crossed = "gaussian, walks crossed by tau = 20"
    assert committed["numbers"][crossed] == round(20_000 * pd.read_csv(built / TABLE).P.iloc[-1])

    committed["numbers"][crossed] += 3
    (other / "workflow/headline.yaml").write_text(yaml.safe_dump(committed))
    output = other.run("check", fails=True)
    assert "27 of 27 claims pass" in output and "1 of 14 headline numbers differ" in output


def test_the_committed_headline_numbers_are_those_of_the_default_config():
    """Or `check` would skip them."""
    config = Config.parse(yaml.safe_load((ROOT / "config.yaml").read_text())).resolved()
    del config["paper"]["k_star_curves"]
    committed = yaml.safe_load((ROOT / "workflow/headline.yaml").read_text())
    assert committed["settings"] == {key: config[key] for key in ("paper", "ensemble")}


@pytest.mark.slow
def test_a_second_run_does_nothing_and_both_say_briefly_where_the_figures_are(built):
    again = built.run("paper")
    assert "Nothing to be done" in again
    for output in (built.output, again):
        assert f"the 6 figures are in {built / 'figures'}" in output
    assert "100%" in built.output and "jobid" not in built.output


@pytest.mark.slow
def test_a_moved_copy_with_scrambled_times_recomputes_nothing(built, tmp_path):
    other = built.copy(tmp_path / "elsewhere")
    for file in [*other.folder.glob("src/**/*.py"), *other.folder.glob("workflow/**/*.*")]:
        file.touch()
    assert other.pending("paper") == {}
    shutil.rmtree(other / "results/cache")
    assert other.pending("paper") == {}
    with other.edited("src/pbhwalk/sampling/factors.py", lambda text: text + b"# edited\n"):
        assert {"factor", "ensemble", "fig5"} < stages(other.pending("paper"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("library", "rerun"),
    [
        ("matplotlib", FIGURES),
        ("numpy", ENSEMBLES | FIGURES | {"grid", "covariance", "factor", "noise_terms"}),
    ],
)
def test_an_upgrade_reruns_what_uses_the_library(built, write, tmp_path, library, rerun):
    write(f"{library}-99.dist-info/METADATA", f"Name: {library}\nVersion: 99\n")
    assert stages(built.pending("paper", PYTHONPATH=str(tmp_path))) == rerun


@pytest.mark.slow
def test_a_rerun_of_snakemakes_own_hides_no_stale_result_further_down(built, tmp_path):
    other = built.copy(tmp_path / "elsewhere")
    factors = [
        file.relative_to(other.folder) for file in other.folder.glob("results/**/factor.npz")
    ]
    for file in factors:
        (other / file).unlink()
    with other.edited("workflow/scripts/fig5_counts.py", lambda text: text + b"# edited\n"):
        assert "fig5" in stages(other.pending("paper", *map(str, factors)))


@pytest.mark.slow
def test_a_forced_rule_reruns_what_follows_it(built):
    rerun = stages(built.pending("paper", "--forcerun", "probabilities"))
    assert rerun == {"probabilities", "fig5", "fig6"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "rerun"),
    [
        ("src/pbhwalk/plots/paper.mplstyle", FIGURES),
        ("workflow/scripts/probabilities.py", {"probabilities", "fig5", "fig6"}),
        (
            "src/pbhwalk/sampling/ensemble.py",
            ENSEMBLES | FIGURES - {"fig1", "fig2"},
        ),
        ("src/pbhwalk/solvers/volterra.py", set()),
    ],
)
def test_an_edit_reruns_what_depends_on_it(built, file, rerun):
    with built.edited(file, lambda text: text + b"# edited\n"):
        assert stages(built.pending("paper")) == rerun


@pytest.mark.slow
def test_a_setting_reruns_what_depends_on_it(built):
    with built.edited(
        "config.yaml", lambda text: text.replace(b"threshold: 0.45", b"threshold: 0.5")
    ):
        rerun = stages(built.pending("paper"))
    assert rerun == ENSEMBLES | FIGURES - {"fig1", "fig2"}


@pytest.mark.slow
def test_the_report_opens_on_settings_and_claims_and_says_if_they_are_stale(built):
    built.run("paper", "check", "--report", "report.html")
    page = (built / "report.html").read_text()
    assert "The derivatives of P1, P2 and their sum" in page
    opening = page.partition("workflow_desc = ")[2].partition("\n")[0]
    assert "chunk_size: 12000" in opening and "27 of 27 claims pass" in opening
    assert "not made with" not in opening

    with built.edited("config.yaml", lambda text: text.replace(b"k_star: 8\n", b"k_star: 7\n")):
        built.run("paper", "--report", "report.html")
    assert "not made with the settings below" in (built / "report.html").read_text()


@pytest.mark.slow
def test_check_skips_and_counts_what_another_model_leaves_without_a_reference(tmp_path):
    ensemble = {"walks": 20_000, "step": 0.05, "tau_max": 10}
    project = Project(tmp_path, paper={"alpha": 0, "k_star": 3}, ensemble=ensemble)
    closing = project.run("check").rpartition("100%")[2]
    assert "6 of 27 claims pass; 21 are skipped" in closing
    assert "has no continuum limit" in closing


@pytest.mark.slow
def test_one_core_gives_the_same_bytes_and_a_wrong_covariance_fails_the_check(built, tmp_path):
    other = Project(tmp_path, **SMALL)
    other.run("figures/fig4_trajectories.png", "figures/fig5_counts.png", cores=1)
    ours, theirs = (project.files("results/**/*", "figures/*") for project in (built, other))
    assert len(theirs) > 40
    assert [name for name in theirs if theirs[name] != ours[name]] == []

    # Only the ensembles' covariance goes wrong: the solvers and closed forms stay right.
    wrong = b"covariance.matrix(x)", b"1.1 * covariance.matrix(x)"
    with other.edited("workflow/scripts/covariance.py", lambda text: text.replace(*wrong)):
        assert "claims fail" in other.run("check", fails=True)
    claims = pd.read_csv(other / "results/paper/claims.csv").set_index("claim").verdict
    assert set(claims.filter(like="sampled variance")) == {"FAIL"}
    assert set(claims.filter(like="continuum")) == {"pass"}


@pytest.mark.slow
def test_a_damaged_intermediate_is_named_and_then_rebuilt(built):
    before = (built / TABLE).read_bytes()
    chunk = next(
        path
        for path in built.folder.glob("results/cache/**/1.npz")
        if store.read_arrays(path)[1]["kind"] == "low_rank"
    )
    data = chunk.read_bytes()
    chunk.write_bytes(data[:5000] + bytes(byte ^ 1 for byte in data[5000:5008]) + data[5008:])
    (built / TABLE).unlink()
    assert f"{chunk.relative_to(built.folder)} is damaged" in built.run(TABLE, fails=True)
    assert not (built / TABLE).exists()
    chunk.unlink()
    built.run(TABLE)
    assert (built / TABLE).read_bytes() == before
