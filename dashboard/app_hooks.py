"""Run once by `panel serve`, so that the first visitor waits no longer than the others."""

import gc
import sys
from pathlib import Path


def on_server_loaded(_server: object) -> None:
    sys.path.append(str(Path(__file__).resolve().parent.parent))  # as in main.py
    from dashboard.page import prepare

    prepare()
    # The event loop gives up the interpreter at each socket call, and would wait 5 ms to get it back from a solve.
    sys.setswitchinterval(0.001)
    # Collections then pass over the libraries' objects, which never die.
    gc.collect()
    gc.freeze()
