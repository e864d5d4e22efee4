"""Settings of the server's process, each of which was found by profiling a page being opened and changed."""

import gc
import sys

from bokeh.settings import settings

from engine.api.running import lower_worker_priority


def tune() -> None:
    lower_worker_priority()
    # Both help whoever writes a plot. The second looks for a similar name each time Panel probes for an attribute.
    settings.perform_document_validation = False
    settings.perform_error_diagnostics = False
    # The event loop gives up the interpreter at each socket call, and would wait 5 ms to get it back from a solve.
    sys.setswitchinterval(0.001)
    # Collections then pass over the libraries' objects, which never die.
    gc.collect()
    gc.freeze()
    # A change makes thousands of short-lived objects, and each full collection walks every open page.
    gc.set_threshold(20_000)
