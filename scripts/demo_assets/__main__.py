"""Writes every demo into the folder that is named on the command line."""

import sys
from pathlib import Path

from . import exhibition

assets = Path(sys.argv[1])
exhibition.write(assets / "demo")
