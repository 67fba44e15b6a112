"""The `pbhwalk` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from pbhwalk import __version__
from pbhwalk.errors import PbhwalkError

_SOLVER_FLAGS = {
    "method": "auto, volterra, rice, exact or importance",
    "tolerance": "the relative error to reach in P",
    "seed": "of the methods that sample",
    "tau_min": "where the tables start, in the units of k",
    "tau_max": "where the walks stop",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pbhwalk", description="Primordial black hole mass functions by excursion sets."
    )
    parser.add_argument("--version", action="version", version=f"pbhwalk {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser(
        "solve",
        help="from a model file to probabilities, a mass function and f_PBH",
        description="Solve a model file. Flags override its settings; --bounds adds to its bounds.",
    )
    solve.add_argument("model", type=Path, metavar="MODEL.yaml")
    solve.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    solve.add_argument(
        "--target-f-pbh", metavar="F", help="find the amplitude that gives this f_PBH"
    )
    solve.add_argument("--compare", action="store_true", help="add Carr, Press-Schechter and peaks")
    solve.add_argument(
        "--bounds", nargs="+", action="extend", metavar="FILE", help="add PBHbounds files to test"
    )
    for name, text in _SOLVER_FLAGS.items():
        solve.add_argument(f"--{name.replace('_', '-')}", help=text)
    init = commands.add_parser("init", help="copy the Snakemake workflow into a folder")
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _solve(arguments: argparse.Namespace) -> None:
    from pbhwalk.model import Model, load_model

    if arguments.out.is_file():
        raise PbhwalkError(f"{arguments.out} is a file; give --out a folder")
    settings = dict(load_model(arguments.model))
    given = {name: value for name, value in vars(arguments).items() if value}
    settings["solver"] = dict(settings["solver"]) | {
        n: given[n] for n in _SOLVER_FLAGS if n in given
    }
    settings["target_f_pbh"] = arguments.target_f_pbh or settings["target_f_pbh"]
    settings["bounds"] = [*settings["bounds"], *(arguments.bounds or ())]
    settings["compare"] = settings["compare"] or arguments.compare
    model = Model.parse(settings, source="command line")

    from pbhwalk.cli import report

    summary = report.run(model, arguments.out)
    print(*report.lines(summary), f"results are in {arguments.out}", sep="\n", flush=True)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)


def _init(arguments: argparse.Namespace) -> None:
    from pbhwalk.cli.scaffold import init

    init(arguments.folder)
    print(f"the workflow is in {arguments.folder}; there, run: snakemake --cores 8")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, or with 1 and a line on the cause."""
    arguments = _parser().parse_args(argv)
    try:
        {"solve": _solve, "init": _init}[arguments.command](arguments)
    except (PbhwalkError, OSError) as error:
        print("error:", *str(error).splitlines(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
