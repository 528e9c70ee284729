"""Writes every demo into the folder that is named on the command line."""

import sys
from pathlib import Path

from . import exhibition, playground

assets = Path(sys.argv[1])
exhibition.write(assets / "demo")
playground.write(assets / "playground")
