"""What `panel serve dashboard` runs for each visitor."""

import sys
from pathlib import Path

_ROOT = str(Path(__file__).resolve().parent.parent)
if _ROOT not in sys.path:  # in a clone that has not been installed, `panel serve` would not find the packages
    sys.path.append(_ROOT)

from dashboard.page import serve  # noqa: E402

serve()
