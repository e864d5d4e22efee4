"""Run once by `panel serve`, so that the first visitor waits no longer than the others."""

import sys
from pathlib import Path
from typing import Any


def on_server_loaded(server: Any) -> None:
    sys.path.append(str(Path(__file__).resolve().parent.parent))  # as in main.py
    from dashboard.internals import keep_queries_at_the_root
    from dashboard.page import LinkReader, prepare
    from dashboard.tuning import tune

    keep_queries_at_the_root()
    server.application_context.application.add(LinkReader())
    prepare()
    tune()
