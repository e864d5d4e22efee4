"""The command's arguments, and what its exit status means."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import NoReturn

from engine.cli import reproduce, serve, solve
from engine.errors import ScenarioError
from engine.scenario import PRESETS

BAD_INPUT, INTERRUPTED, READER_GONE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {' '.join(message.split())} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show Greek letters
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        status: int = options.command(options)
        sys.stdout.flush()
    except ScenarioError as error:
        print(f"bsde-lab: {' '.join(str(error).split())}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("bsde-lab: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return READER_GONE
    return status


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bsde-lab", description="Solve and explore backward stochastic differential equations.")
    parser.add_argument("--version", action="version", version=f"bsde-lab {_version()}")
    commands = parser.add_subparsers(required=True, metavar="{serve,solve,presets,reproduce}")
    for name, summary, command, add_options in (
        ("serve", "start the dashboard", serve.serve, serve.add_options),
        ("solve", "solve a scenario file or a preset", solve.solve, solve.add_options),
        ("presets", "list the named scenarios", _presets, None),
        ("reproduce", "recompute the paper's tables", reproduce.reproduce, reproduce.add_options),
    ):
        own = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
        own.set_defaults(command=command)
        if add_options:
            add_options(own)
    return parser


def _version() -> str:
    try:
        return version("bsde-lab")
    except PackageNotFoundError:
        return "(not installed)"


def _presets(options: argparse.Namespace) -> int:
    width = max(map(len, PRESETS))
    for name, preset in PRESETS.items():
        print(f"{name:<{width}}  {preset.description}")
    return 0
