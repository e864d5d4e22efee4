"""Starts the `bsde-lab` command. It stands outside `engine` so as to run before NumPy and SciPy are loaded."""

import os
import signal


def _stop(*_signal: object) -> None:
    # Not by an exception: raised inside an import, that can turn into an ImportError or be swallowed.
    os.write(2, b"bsde-lab: interrupted\n")
    os._exit(130)


def main() -> int:
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop)
    from engine.cli import main as command

    signal.signal(signal.SIGINT, usual)
    return command()


if __name__ == "__main__":
    raise SystemExit(main())
