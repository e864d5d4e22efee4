"""`bsde-lab serve`: hands the installed dashboard to `panel serve`."""

import argparse
import os
import re
import socket
import sys
from importlib.util import find_spec

from engine.environment import SCHEDULER_VARIABLE
from engine.errors import ScenarioError, shown
from engine.solvers.executors import cluster

_EVERY_INTERFACE = ("0.0.0.0", "::")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=5006, help="default: %(default)s")
    parser.add_argument("--address", default="127.0.0.1", help="where to listen; default: this machine only")
    parser.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name that visitors type to reach this server; may be repeated",
    )
    parser.add_argument("--show", action="store_true", help="open the page in a browser")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="solve sparse-grid components on this Dask cluster")


def serve(options: argparse.Namespace) -> int:
    arguments = panel_arguments(options)
    _check_free(options.address, options.port)
    if options.scheduler:
        cluster(options.scheduler).connect()  # a wrong address should fail now, not on a visitor's page
        os.environ[SCHEDULER_VARIABLE] = options.scheduler
    if options.address in _EVERY_INTERFACE and not options.allow_origin:
        print(f"Visitors can use the name {socket.gethostname()}; add others with --allow-origin.", file=sys.stderr)

    from panel.command import main

    sys.argv = ["panel", *arguments]
    main()
    return 0


def panel_arguments(options: argparse.Namespace) -> list[str]:
    if not 1 <= options.port <= 65535:
        raise ScenarioError("--port", f"must be from 1 to 65535, not {options.port}")
    package = find_spec("dashboard")
    assert package is not None and package.submodule_search_locations
    own = socket.gethostname().lower() if options.address in _EVERY_INTERFACE else options.address
    names = ["localhost", "127.0.0.1", *([] if ":" in own else [own]), *options.allow_origin]
    origins = dict.fromkeys(_origin(name, options.port) for name in names)
    return [
        "serve",
        next(iter(package.submodule_search_locations)),
        f"--port={options.port}",
        f"--address={options.address}",
        *(f"--allow-websocket-origin={origin}" for origin in origins),
        *(["--show"] if options.show else []),
    ]


def _origin(name: str, port: int) -> str:
    """A bare host means the served port. A pasted URL with no port means a proxy in front, on the usual one."""
    match = re.fullmatch(r"(https?://)?([\w.*-]+)(?::([0-9]{1,5}))?(?:/\S*)?", name.strip().lower())
    if match is None:
        raise ScenarioError("--allow-origin", f"must be a host such as lab.example.org:5006, not {shown(name)}")
    scheme, host, given = match.groups()
    return host if scheme and not given else f"{host}:{given or port}"


def _check_free(address: str, port: int) -> None:
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise ScenarioError(f"{address}:{port}", f"cannot be served ({reason}); change --port or --address") from None
