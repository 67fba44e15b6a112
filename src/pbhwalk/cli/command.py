"""The `pbhwalk` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pbhwalk import __version__
from pbhwalk._streams import escape_unprintable
from pbhwalk._terminal import error_line
from pbhwalk.errors import PbhwalkError

_SOLVER_FLAGS = {
    "method": "auto, closed_form, volterra, rice, exact, splitting or importance",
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
        help="from a model file or a spectrum's table to a mass function and f_PBH",
        description="Solve a model file, or a table of k and P(k). Flags override the model's "
        "settings; --bounds adds to its bounds.",
    )
    solve.add_argument("model", type=Path, metavar="FILE", help="a model, or a spectrum's table")
    solve.add_argument(
        "--out", type=Path, metavar="DIR", help="write tables and plots here; else only print"
    )
    solve.add_argument("--preset", metavar="NAME", help="a set of settings, such as compaction")
    solve.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any setting, such as spectrum.amplitude=0.02; may be repeated",
    )
    solve.add_argument(
        "--signals", action="store_true", help="add the induced waves and the mu-distortion"
    )
    solve.add_argument(
        "--mergers",
        action="store_true",
        help="add the merger rate; for a verdict on it, use --set mergers.limits=FILE",
    )
    solve.add_argument(
        "--target-f-pbh",
        metavar="F",
        help="find the amplitude that gives this f_PBH or, for `allowed`, the largest allowed",
    )
    solve.add_argument("--compare", action="store_true", help="add Carr, Press-Schechter and peaks")
    solve.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        default=[],
        metavar="PATH",
        help="add PBHbounds files, or folders of them, to test",
    )
    for name, text in _SOLVER_FLAGS.items():
        solve.add_argument(f"--{name.replace('_', '-')}", help=text)
    init = commands.add_parser("init", help="copy the Snakemake workflow into a folder")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--update",
        action="store_true",
        help="bring an older folder to today's workflow, keeping its edits and results",
    )
    return parser


def _changes(arguments: argparse.Namespace) -> list[tuple[str, Any]]:
    """The dotted keys that the flags set, with their values. A setting's own flag beats --set."""
    from pbhwalk.cli.model_source import assignment

    keys = {name: name for name in ("preset", "target_f_pbh")}
    keys |= {name: f"solver.{name}" for name in _SOLVER_FLAGS}
    flags = [(key, value) for name, key in keys.items() if (value := getattr(arguments, name))]
    return [*map(assignment, arguments.set), *flags]


def _solve(arguments: argparse.Namespace) -> None:
    from pbhwalk.cli.model_source import build_model

    if arguments.out and arguments.out.is_file():
        raise PbhwalkError(f"{arguments.out} is a file; give --out a folder")
    switches = [name for name in ("compare", "signals", "mergers") if getattr(arguments, name)]
    model = build_model(arguments.model, _changes(arguments), arguments.bounds, switches)

    from pbhwalk.cli import report  # loads the solvers, so bad settings are refused first

    solution = report.solve_and_save(model, arguments.out)
    summary = solution.summary() | solution.provenance()
    lines = report.lines(summary, solution)
    if arguments.out:
        lines.append(f"results are in {arguments.out}")
    print(*lines, sep="\n", flush=True)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)


def _init(arguments: argparse.Namespace) -> None:
    from pbhwalk.cli import scaffold

    if arguments.update:
        print(*scaffold.update(arguments.folder), sep="\n")
        return
    scaffold.init(arguments.folder)
    print(f"the workflow is in {arguments.folder}; there, run: snakemake --cores 8")
    print("that draws the paper's figures; for the sweeps in config.yaml, add the word `sweeps`")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, or with 1 and a line on the cause."""
    escape_unprintable()
    arguments = _parser().parse_args(argv)
    try:
        {"solve": _solve, "init": _init}[arguments.command](arguments)
    except (PbhwalkError, OSError) as error:
        print(error_line(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
