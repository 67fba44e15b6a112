"""Which files of a sampler's run hold its posterior.

| sampler | the posterior | beside it, and no posterior |
|---|---|---|
| GetDist, CosmoMC, Cobaya | ROOT_1.txt or ROOT.1.txt, ... | |
| MontePython | ROOT__1.txt, ..., or a nested run in NS/ or PC/ | |
| MultiNest | ROOT.txt, or else ROOTpost_equal_weights.dat | dead and live points |
| PolyChord | ROOT.txt, or else ROOT_equal_weights.txt | dead and live points, and the prior |
| UltraNest | chains/weighted_post.txt, or else equal_weighted_post.txt | untransformed points |
| PTMCMCSampler, PTArcade | chain_1.txt or chain_1.0.txt | chains at higher temperatures |
"""

import re
from collections.abc import Callable
from pathlib import Path

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs
from pbhwalk.tables.chain_files._montepython import NESTED_FOLDERS

_NUMBERED = re.compile(r"[._]+\d+\.txt$")
_EQUAL_WEIGHTS = re.compile(r"(post_equal_weights\.dat|_equal_weights\.txt)$")
_UNWEIGHTED = re.compile(
    r"(_?dead-birth\.txt|_dead\.txt|_?phys_live(-birth)?\.(txt|points)|live\.points)$"
)
"""The names of the files that hold a nested sampler's dead and live points."""
_BESIDE_NESTED = (
    *("post_equal_weights.dat", "stats.dat", "resume.dat", "ev.dat", "dead-birth.txt"),  # MultiNest
    *("_equal_weights.txt", ".stats", ".resume", "_dead.txt", "_dead-birth.txt"),  # PolyChord
)
"""What follows the root in the names of the files that show a run to be nested."""
_ULTRANEST = ("weighted_post.txt", "equal_weighted_post.txt")
_MONTEPYTHON_NESTED = re.compile(r"chain_(NS|PC)__accepted\.txt")
_NO_CHAIN = re.compile(
    r"\.(paramnames|ranges|covmat|corr|ya?ml|ini|inputparams|progress|checkpoint|chk|log|param|json"
    r"|bestfit|minimum|likestats|margestats|converge_stat|locked|pdf|png|stats|resume|md)$"
    r"|^(pars|priors|jumps|README)\.txt$|_jump\.txt$|^cov\.npy$"
)
"""Files that samplers keep beside their chains, and that a glob may match."""
_TEMPERATURE = re.compile(r"chain_(hot|\d+(\.\d+)?(e\+\d+)?)\.txt")
_COLD = ("chain_1.txt", "chain_1.0.txt")
_ONLY_PTMCMC = re.compile(r"(chain_hot|chain_\d+\.(0|\d{4,})|pars|jumps)\.txt")
"""Names that no other sampler uses; chain_2.txt may be GetDist's, and chain_1.2.txt Cobaya's."""


def root_of(file: Path) -> str:
    """The start of the file's name, which the other files of its run share."""
    for ending in (_EQUAL_WEIGHTS, _UNWEIGHTED, re.compile(r"[._]\d+\.txt$")):
        if found := ending.search(file.name):
            return file.name[: found.start()]
    return file.stem


def is_ptmcmc(file: Path) -> bool:
    """Whether the number in the file's name is a temperature of PTMCMCSampler's."""
    if not _TEMPERATURE.fullmatch(file.name):
        return False
    names = [other.name for other in file.parent.iterdir()]
    decimal = any(re.fullmatch(r"chain_\d+\.\d+\.txt", name) for name in names)
    return any(map(_ONLY_PTMCMC.fullmatch, names)) or (decimal and _COLD[0] in names)


def has_nested_name(file: Path) -> bool:
    """Whether its name, or those of the files beside it, show it to hold nested samples."""
    name = file.name
    if name in _ULTRANEST or _EQUAL_WEIGHTS.search(name) or _MONTEPYTHON_NESTED.fullmatch(name):
        return True
    beside = (file.with_name(file.stem + ending) for ending in _BESIDE_NESTED)
    return file.suffix == ".txt" and any(map(Path.is_file, beside))


def _is_hot(file: Path) -> bool:
    return file.name not in _COLD and is_ptmcmc(file)


def _why_no_posterior(file: Path) -> str | None:
    """The cause and the fix, if the file is one that a sampler writes beside its posterior."""
    if _is_hot(file):
        return (
            "PTMCMCSampler ran this chain at a temperature above 1, so it does not sample the "
            f"posterior; name {' or '.join(_COLD)}"
        )
    if file.name == "weighted_post_untransformed.txt":
        return f"UltraNest's points are in the unit cube here; name {_ULTRANEST[0]}"
    weighted = file.with_name(file.name.removesuffix("ev.dat") + ".txt")
    if _UNWEIGHTED.search(file.name) or (file.name.endswith("ev.dat") and weighted.is_file()):
        return (
            "a nested sampler's dead and live points have no weights, so they are no posterior; "
            "name the run's ROOT.txt, or save the points with anesthetic's to_csv"
        )
    return None


def chain_paths(path: Path, note: Callable[[str], None] = lambda remark: None) -> list[Path]:
    """The posterior's files behind a file, the root of a run's names, a folder or a glob.

    ``note`` is told of the chains that are left out.
    """
    if path.exists() and not path.is_dir():
        found = [path]
    else:
        found = _with_root(path) or (_in_folder(path) if path.is_dir() else _matching(path))
    if not found:
        raise PbhwalkError(
            f"{path}: this folder holds no run that is known; name the file of samples in it"
            if path.is_dir()
            else f"{path}: no such file, and no chain has that root, folder or glob; check the path"
        )
    found.sort(key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))
    if not (kept := _posterior(found)):
        raise PbhwalkError(f"{found[0]}: {_why_no_posterior(found[0])}")
    if hot := sum(map(_is_hot, found)):
        note(f"{hot} chain{'s' * (hot > 1)} at temperatures above 1 left out")
    return kept


def _posterior(files: list[Path]) -> list[Path]:
    """The files that sample the posterior. Of a nested run's, only the best one does."""
    kept = [file for file in files if not _why_no_posterior(file)]
    # The weighted samples come first, since the equally weighted ones were drawn from them.
    for best in sorted(filter(has_nested_name, kept), key=lambda file: "equal_weight" in file.name):
        if best in kept:
            kept = [file for file in kept if file == best or not _is_by_product(file, best)]
    return kept


def _is_by_product(file: Path, nested: Path) -> bool:
    """Whether ``file`` belongs to the same nested run as the file of samples ``nested``."""
    if file.parent != nested.parent:
        return False
    if nested.name in _ULTRANEST:
        return file.name in (*_ULTRANEST, "run.txt")
    endings = (*_BESIDE_NESTED, "summary.txt", "post_separate.dat", "_prior.txt", ".prior_info")
    root = _EQUAL_WEIGHTS.sub("", nested.name).removesuffix(".txt")
    rest = file.name.removeprefix(root)
    return file.name.startswith(root) and (rest in endings or rest.startswith("IS."))


def _with_root(root: Path) -> list[Path]:
    """A Markov chain's numbered files, or else a nested run's."""
    beside = _matching(root.parent) if root.name and root.parent.is_dir() else []
    name = re.compile(re.escape(root.name) + r"([._]+\d+)?\.txt")
    if chains := [file for file in beside if name.fullmatch(file.name)]:
        return chains
    return [
        file for file in _nested(beside) if root_of(file).rstrip("_-") == root.name.rstrip("_-")
    ]


def _nested(files: list[Path]) -> list[Path]:
    return [file for file in files if has_nested_name(file) or _UNWEIGHTED.search(file.name)]


def _matching(glob: Path) -> list[Path]:
    return [f for f in globs.matches(glob) if f.is_file() and not _NO_CHAIN.search(f.name)]


def _in_folder(folder: Path) -> list[Path]:
    """The one run that a folder holds, itself or where its sampler keeps the samples."""
    files = _matching(folder)
    # PTArcade gives each of a run's chains a folder.
    if tempered := [*filter(is_ptmcmc, files)] or [*filter(is_ptmcmc, folder.glob("*/chain_*"))]:
        return tempered
    numbered = [file for file in files if _NUMBERED.search(file.name)]
    if numbered and (folder / "log.param").is_file():  # a restart has a root of its own
        return numbered
    inner = [*(folder / name for name in ("chains", *NESTED_FOLDERS)), *folder.glob("run*/chains")]
    below = [file for place in inner if place.is_dir() for file in _matching(place)]
    found = numbered or _nested(below) or _nested(files)
    roots = {file.with_name(_NUMBERED.sub("", file.name)) for file in _posterior(found)}
    if len(roots) > 1:
        example = min(roots).relative_to(folder)
        raise PbhwalkError(f"{folder}: it holds several runs; add a root, such as {example}")
    return found or (files if len(files) == 1 else [])
