import subprocess
import sys
from pathlib import Path

_CTRL_C_WHILE_NUMPY_LOADS = """
import signal, sys
sys.addaudithook(lambda event, about: event == "import" and about[0] == "numpy" and signal.raise_signal(signal.SIGINT))
signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a terminal
from bsde_lab import main
main()
"""


def test_ctrl_c_while_the_libraries_load_prints_one_line():
    command = [sys.executable, "-c", _CTRL_C_WHILE_NUMPY_LOADS, "presets"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "bsde-lab: interrupted\n")
