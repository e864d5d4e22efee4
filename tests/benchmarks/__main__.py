"""`python -m tests.benchmarks [SECTION [ARGUMENT…]]` prints the tables of docs/performance.md and docs/accuracy.md."""

import importlib
import sys

SECTIONS = ("speed", "peers", "presets", "kinds", "chains", "accuracy", "manufactured", "dimensions", "page")

if __name__ == "__main__":
    chosen, arguments = sys.argv[1:2] or SECTIONS, sys.argv[2:]
    for section in chosen:
        if section not in SECTIONS:
            sys.exit(f"unknown section {section!r}; choose from {', '.join(SECTIONS)}")
        importlib.import_module(f"tests.benchmarks.{section}").main(*arguments)
