"""A sampler's rows are not always its posterior. The runs here are made up, in each one's form."""

import io
import math

import numpy as np
import pytest
from helpers import close, lognormal

from pbhwalk import PbhwalkError
from pbhwalk.pipeline.sweeps.chains import rows as chain_rows
from pbhwalk.pipeline.sweeps.sweep import Sweep

A = "spectrum.amplitude"


@pytest.fixture
def read(write, tmp_path):
    def read(files, path=None, column="x", carry=(), columns=(), **points):
        for name, text in files.items():
            write(name, text)
        points |= {"path": path or next(iter(files)), "columns": {A: column, **dict(columns)}}
        model = {"spectrum": lognormal(), "window": "gaussian"}
        return Sweep(name="s", model=model, points=points, carry=list(carry)).point_list(tmp_path)

    return read


def values(listed):
    return [row[A] for row in listed.rows]


def shares(listed):
    weights = np.array(listed.carried.get("weight", [1] * len(listed.rows)), dtype=float)
    return list(weights / weights.sum())


def table(*columns):
    return "".join(" ".join(f"{x:.8g}" for x in row) + "\n" for row in zip(*columns, strict=True))


def archive(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


# An even grid, weighted by a Gaussian posterior of mean 10 and variance 1 to the power 1/4.
X = np.linspace(2, 18, 81)
HALF_CHI2 = (X - 10) ** 2 / 2
TEMPERED = np.exp(-HALF_CHI2 / 4), (HALF_CHI2 + 700) / 4, X
COBAYA = "# weight minuslogpost x\n" + table(*TEMPERED)
WITH_CHI2 = "# weight minuslogpost x minuslogprior chi2\n{}"
WITH_CHI2 = WITH_CHI2.format(table(*TEMPERED, 700 + 0 * X, 2 * HALF_CHI2))
AT_FOUR = "sampler:\n  mcmc:\n    temperature: 4\n"
TAGGED = "likelihood:\n  mine:\n    external: !!python/name:__main__.mine ''\n"


@pytest.mark.parametrize(
    ("files", "variance"),
    [
        ({"r.1.txt": COBAYA, "r.2.txt": COBAYA, "r.updated.yaml": TAGGED + AT_FOUR}, 1),
        ({"r.1.txt": COBAYA, "r.input.yaml": AT_FOUR}, 1),
        ({"r.1.txt": WITH_CHI2}, 1),
        ({"r.1.txt": WITH_CHI2, "r.updated.yaml": "sampler: [broken"}, 1),
        ({"r.txt": table(*TEMPERED), "r.paramnames": "x", "r.properties.ini": "temperature=4"}, 1),
        ({"r.1.txt": COBAYA, "r.updated.yaml": AT_FOUR + "post: {suffix: a}\n"}, 4),
        ({"r.1.txt": COBAYA, "r.updated.yaml": "sampler:\n  mcmc:\n    temperature: null\n"}, 4),
        ({"r.1.txt": COBAYA, "r.updated.yaml": "sampler:\n  mcmc:\n"}, 4),
    ],
    ids=["Cobaya", "input", "alone", "bad YAML", "GetDist", "already cooled", "null", "no options"],
)
def test_a_tempered_chain_is_cooled_to_its_posterior(read, files, variance):
    listed = read(files, "r")
    assert np.dot(shares(listed), (np.array(values(listed)) - 10) ** 2) == close(variance, 2e-3)
    assert ("temperature of 4" in str(listed.notes)) == (variance == 1) and not listed.warnings


def test_samples_of_a_tempered_chain_are_drawn_from_the_cooled_one(read):
    drawn = values(read({"r.1.txt": WITH_CHI2}, samples=80))
    assert abs(np.var(drawn) - 1) < 4 * math.sqrt(2 / 80)


def ptmcmc(*rows):
    return "".join(f"{row}\t-{n}.5\t-{n}.1\t0.{n}\t1\n" for n, row in enumerate(rows, 1))


LADDER = {f"p/chain_{name}.txt": ptmcmc(7, 8) for name in ("1.7071067811865475", "25.0", "hot")}
LADDER["p/chain_1.0.txt"] = ptmcmc(1, 2)
WHOLE_LADDER = {"p/chain_1.txt": ptmcmc(1, 2), "p/chain_2.txt": ptmcmc(7), "p/jumps.txt": "DE 1"}


@pytest.mark.parametrize(
    ("files", "path"),
    [
        (LADDER | {"p/pars.txt": "x"}, "p/chain_*.txt"),
        (LADDER | {"p/pars.txt": "x", "p/DEJump_jump.txt": "0.3"}, "p/*"),
        (LADDER, "p"),
        (LADDER, "p/chain_1"),
        (WHOLE_LADDER, "p"),
    ],
)
def test_only_the_cold_chain_of_a_ladder_counts(read, files, path):
    listed = read(files, path, column=1)
    assert values(listed) == [1, 2] and "above 1 left out" in listed.notes[0]
    assert not listed.warnings


@pytest.mark.parametrize("names", [("chain_1", "chain_2"), ("chain_1.1", "chain_1.2")])
def test_the_numbers_of_other_samplers_files_are_no_temperatures(read, names):
    files = {f"d/{name}.txt": f"x\n{n}\n" for n, name in enumerate(names, 1)}
    assert values(read(files, "d")) == [1, 2]


@pytest.mark.parametrize(
    ("models", "burn_in", "kept"),
    [([-0.4, 0.6, 0.4, 1.4], 0, [2, 4]), ([1, 1, 0, 1], 0.5, [4]), ([-0.4, 0.4, 0], 0, [1, 2, 3])],
    ids=["two models", "the burn-in is of both", "one model"],
)
def test_ptarcades_rows_without_the_signal_are_left_out(read, models, burn_in, kept):
    chain = ptmcmc(*(f"{x}\t{model}" for x, model in enumerate(models, 1)))
    files = {"p/chain_0/chain_1.txt": chain, "p/chain_0/pars.txt": "x\nnmodel\n"}
    listed = read(files, "p", burn_in=burn_in)
    assert values(listed) == kept and "nmodel" in str(listed.notes) and not listed.warnings


LN_3, LN_2 = math.log(3), math.log(2)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        *((name, 1, 3) for name in ("Weights", "wt", "mult", "sample_weight", "importance_weight")),
        *((name, 0, LN_3) for name in ("log_w", "logw", "lnw", "ln_wt", "log_weights")),
        ("log10_weight", 0, math.log10(3)),
        ("old_weight log_weight old_post", "2 0 -1", f"3 {LN_2} -2"),
        ("old_log_weight log_weight", "-900 800", f"{LN_3 - LN_2 - 900} {LN_2 + 800}"),
        ("old_old_weight old_log_weight weight", "1 0 4", f"3 {LN_2} 2"),
    ],
)
def test_weights_go_by_many_names_and_may_come_in_parts(read, header, first, second):
    listed = read({"c.txt": f"#x {header}\n#sampler=importance\n1 {first}\n2 {second}\n"})
    assert shares(listed) == close([0.25, 0.75], 1e-12) and not listed.warnings


def test_the_weight_that_is_named_is_the_only_one(read):
    files = {"c.txt": f"x old_weight log_weight\n1 1 0\n2 3 {LN_2}\n"}
    assert shares(read(files, columns={"weight": "old_weight"})) == [0.25, 0.75]
    listed = read(files, columns={"weight": "log_weight"})
    assert shares(listed) == close([1 / 3, 2 / 3], 1e-12) and "old_weight is" in listed.warnings[0]


WEIGHTED, EQUAL, NAMES = "0.25 9 1\n0.75 7 2\n", "1 -4.5\n2 -3.5\n2 -3.5\n2 -3.5\n", "x X"
MULTINEST = {"d/r_.txt": WEIGHTED, "d/r_post_equal_weights.dat": EQUAL, "d/r_.paramnames": NAMES}
MULTINEST |= {f"d/r_{name}": "7 7 7\n" for name in ("ev.dat", "summary.txt", "phys_live.points")}
DEAD = {"d/r_dead-birth.txt": "7 -9 -10\n", "d/r_dead.txt": "-9 7\n", "d/r.paramnames": NAMES}
POLYCHORD = DEAD | {
    "d/r.txt": WEIGHTED,
    "d/r_prior.txt": "1 9 7\n",
    "d/clusters/r_1.txt": "1 9 7\n",
}
POLYCHORD["d/r_equal_weights.txt"] = "1 9 1\n1 7 2\n1 7 2\n1 7 2\n"
ULTRANEST = {
    "d/run1/chains/weighted_post.txt": "weight logl x\n" + WEIGHTED,
    "d/run1/chains/weighted_post_untransformed.txt": "weight logl x\n1 9 0.7\n",
    "d/run1/chains/equal_weighted_post.txt": "x\n1\n2\n2\n2\n",
    "d/run1/chains/run.txt": "logz logzerr\n7 7\n",
}
ANESTHETIC = ',,x,logL,nlive\nlabels,,"$x_{a,b}$",$L$,$n$\n,weights,,,\n0,1,1,-9,2\n1,3,2,-7,1\n'
NAUTILUS = archive(points=[[1, 5], [2, 5]], log_w=[0, LN_3], log_l=[-9, -7])
COSMOSIS = "#x\tweight\n#sampler=multinest\n## nsample = 9\n7\t1\n1\t0.25\n2\t0.75\n#nsample=2\n"
NESTED = {
    **{f"MultiNest, {path}": (MULTINEST, path) for path in ("d", "d/r", "d/r_", "d/r_.txt", "d/*")},
    "MultiNest, equal weights": (MULTINEST, "d/r_post_equal_weights.dat"),
    "MultiNest, those alone": ({"d/post_equal_weights.dat": EQUAL, "d/.paramnames": NAMES}, "d"),
    **{f"PolyChord, {path}": (POLYCHORD, path) for path in ("d", "d/r", "d/r*.txt")},
    "PolyChord, equal weights": (POLYCHORD, "d/r_equal_weights.txt"),
    **{f"UltraNest, {path}": (ULTRANEST, path) for path in ("d", "d/run1", "d/run1/chains/*")},
    "UltraNest, equal weights": (ULTRANEST, "d/run1/chains/equal_weighted_post.txt"),
    "anesthetic": ({"d/a.csv": ANESTHETIC}, "d"),
    "anesthetic, resaved": ({"a.csv": ANESTHETIC.replace(",", ";")}, None),
    "anesthetic, with a note": ({"a.csv": ANESTHETIC.replace("\n", ",a\n")}, None),
    "CosmoSIS, quoted": ({"c.txt": COSMOSIS.replace("#x", '"#x"')}, None),
    "anesthetic, no labels": ({"a.csv": ",weights,x,nlive\n0,1,1,2\n1,3,2,1\n"}, None),
    "nautilus": ({"n.csv": f"x,log_w\n1,0\n2,{LN_3}\n"}, None),
    "CosmoSIS": ({"c.txt": COSMOSIS}, None),
    "Cobaya": (
        {"r.1.txt": "# weight like x\n" + WEIGHTED, "r.updated.yaml": "sampler: {polychord: }"},
        "r",
    ),
}


@pytest.mark.parametrize("form", NESTED)
def test_nested_samples_are_found_and_have_no_burn_in(read, form):
    listed = read(*NESTED[form], burn_in=0.5)
    assert np.dot(shares(listed), values(listed)) == close(1.75, 1e-12) and not listed.warnings
    assert "no burn-in" in str(listed.notes)


def test_columns_go_by_number_in_anesthetics_file_and_in_an_archive_of_points(read):
    for files, column in (({"a.csv": ANESTHETIC}, 3), ({"n.npz": NAUTILUS}, 1)):
        listed = read(files, column=column)
        assert values(listed) == [1, 2] and shares(listed) == close([0.25, 0.75], 1e-12)


@pytest.mark.parametrize(
    ("weights", "order", "kept"), [(0.5, np.sort, 40), (2, np.sort, 20), (0.5, np.array, 20)]
)
def test_a_bare_table_is_nested_if_ordered_and_its_weights_are_no_counts(
    read, weights, order, kept
):
    text = table([weights] * 40, order(np.sin(range(40))), range(1, 41))
    assert len(read({"c": "weight lnlike x\n" + text}, burn_in=0.5).rows) == kept


LOG_PARAM = """data.parameters['fixed'] = [1, None, None, 0, 1, 'cosmo']
#data.parameters['x'] = [2, 0, 9, 0.1, 7, 'cosmo']
data.parameters['y'] = [0, None, None, 0, 1, 'derived']
data.parameters['x'] = [2, 0, 9, 0.1, {}, 'cosmo']
"""
MONTEPYTHON = "1 9 100 5\n3 7 200 5\n"


@pytest.mark.parametrize("scale", ["10**-2", "10.**(-2)", "1/100.", "1.e-2"])
@pytest.mark.parametrize(
    ("files", "path"),
    [
        ({"m/NS/m-.txt": MONTEPYTHON, "m/NS/m.paramnames": "x\ny", "m/NS/m-stats.dat": ""}, "m"),
        ({"m/PC/m.txt": MONTEPYTHON, "m/PC/m.paramnames": "x\ny"}, "m/PC/m"),
        ({"m/chain_NS__accepted.txt": MONTEPYTHON}, None),
        ({"m/2024-01-01_9__1.txt": MONTEPYTHON}, "m"),
    ],
)
def test_montepythons_scales_are_found_and_may_be_arithmetic(read, files, path, scale):
    listed = read(files | {"m/log.param": LOG_PARAM.format(scale)}, path)
    assert values(listed) == close([1, 2], 1e-12) and shares(listed) == [0.25, 0.75]


def test_a_scale_applies_to_the_name_in_montepythons_header(read):
    chain = "#  -LogLkl\t1e+02x    y\n" + MONTEPYTHON
    files = {"m__1.txt": chain, "log.param": LOG_PARAM.format("1e-2")}
    assert values(read(files, column="1e+02x")) == [1, 2]


UPDATE = "# After {} accepted steps: update proposal with max(R-1) = 1.2 \n"
UPDATED = "1 9 1\n" + UPDATE.format(1) + "1 9 2\n" + UPDATE.format(2)


def test_montepythons_rows_before_its_last_update_go_before_the_burn_in(read):
    stop = "# After 3 accepted steps: stop adapting the jumping factor\n"
    files = {
        "m__1.txt": f"{UPDATED}1 9 3\n{stop}1 9 4\n",
        "m__2.txt": UPDATED,
        "m_.paramnames": "x",
    }
    listed = read(files, "m")
    assert values(listed) == [3, 4] and "4 rows from before MontePython's" in str(listed.notes)
    assert values(read(files, "m", burn_in=0.5)) == [4]


@pytest.mark.parametrize(
    ("files", "path", "cause"),
    [
        *((DEAD, path, "have no weights") for path in ("d", "d/r", "d/r_dead.txt", "d/r*")),
        (MULTINEST, "d/r_ev.dat", "have no weights"),
        (ULTRANEST, "d/run1/chains/*untransformed*", "in the unit cube"),
        (ULTRANEST | {"d/run2/chains/weighted_post.txt": ""}, "d", "several runs"),
        (MULTINEST | {"d/s.txt": "", "d/s.stats": ""}, "d", "several runs"),
        ({"d/a.csv": "", "d/b.csv": ""}, "d", "name the file of samples"),
        ({"d/n.hdf5": b"\x89HDF\r\n\x1a\n\0"}, "d", "log_w of nautilus's posterior()"),
        (LADDER, "p/chain_25.0.txt", "a temperature above 1"),
        ({"a.1.txt": COBAYA, "a.updated.yaml": AT_FOUR, "b.1.txt": COBAYA}, "*", "different temp"),
        ({"r.1.txt": "x\n1\n", "r.updated.yaml": AT_FOUR}, "r", "a number for minuslogpost"),
        ({"c": "x nmodel\n1 1\n2 2.1\n"}, None, "line 3: nmodel is '2.1'"),
        ({"c": "x nmodel\n1 1\n2 0\n"}, None, "every row is of the model with no signal"),
        ({"c": "x log_w\n1 0\n2 nan\n"}, None, "line 3: 'nan' is no weight"),
        ({"m__1.txt": UPDATED, "m_.paramnames": "x"}, "m", "every row is from before Monte"),
        ({"m__1.txt": MONTEPYTHON, "log.param": LOG_PARAM.format("exit()")}, "m", "scale of x"),
    ],
)
def test_what_is_no_posterior_is_refused_with_the_reason(read, files, path, cause):
    with pytest.raises(PbhwalkError) as caught:
        read(files, path, burn_in=0.3)
    assert cause in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (COSMOSIS.replace("#nsample=2\n", ""), "lacks the #nsample"),
        ("#x post\n#sampler=grid\n1 -3\n2 -1\n", "does not draw from the posterior"),
        ("x logL logL_birth\n1 -3 -9\n2 -1 -9\n", "no column has their weights"),
        *((f"x {name}\n1 1\n2 2\n", "like weights") for name in ("w", "is_weight", "wgt", "count")),
        *((f"x {name}\n1 1\n2 2\n", "temperature") for name in ("T", "temp", "beta", "temp_index")),
        *((f"x {name}\n1 1\n2 2\n", "model's index") for name in ("model", "model_id", "n_model")),
    ],
)
def test_rows_that_may_be_no_posterior_earn_a_warning_that_never_advises_carry(read, text, doubt):
    (warning,) = read({"c.txt": text}).warnings
    assert doubt in warning and "`carry`" not in warning


def test_a_carried_log_w_is_no_weight_but_is_not_passed_over_in_silence(read):
    listed = read({"c.txt": "x log_w beta\n1 -1 1\n2 -2 2\n"}, carry=["log_w", "beta"])
    assert shares(listed) == [0.5, 0.5]
    assert ["log_w is not used" in warning for warning in listed.warnings] == [True]


def test_a_long_chain_is_refused_unread_unless_it_has_samples(read, monkeypatch):
    monkeypatch.setattr("pbhwalk.pipeline.sweeps.point_list.MAX_POINTS", 100)
    files = {"c.csv": "x\n" + "1\n" * 150}
    assert len(read(files, burn_in=0.4).rows) == 90 and len(read(files, samples=7).rows) == 7
    with pytest.raises(PbhwalkError, match=r"150 rows .* the limit is 100; .*`samples"):
        read(files)
    monkeypatch.delattr(chain_rows, "read_chain_file")
    with pytest.raises(PbhwalkError, match="the limit is 100"):
        read({"c.csv": "1\n" * 5000})
