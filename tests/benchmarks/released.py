"""The released commit, unpacked beside this one so that both can be timed in one run."""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

COMMIT = "9503575"
CURRENT = Path(__file__).resolve().parents[2]


@cache
def released_tree():
    """A temporary folder with the released files. It is removed when this process ends."""
    archive = subprocess.run(["git", "archive", "--format=zip", COMMIT], cwd=CURRENT, capture_output=True)
    if archive.returncode:
        sys.exit(f"this benchmark needs a git clone that has commit {COMMIT}: {archive.stderr.decode().strip()}")
    folder = Path(tempfile.mkdtemp(prefix="bsde-lab-released-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def started_in(tree):
    """Keywords for `subprocess` that make a Python, and its workers, import `engine` and `dashboard` from `tree`."""
    # Byte code is kept, as it is for an installed package.
    return {"cwd": tree, "env": {**os.environ, "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}}


def run_script(tree, script, argument):
    """Runs the file `script` on `tree`'s code, with JSON for its one argument and for the last line that it prints."""
    command = [sys.executable, "-P", str(script), json.dumps(argument)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **started_in(tree)).stdout
    return json.loads(printed.splitlines()[-1])
