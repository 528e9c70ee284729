"""Writes every demo, and the templates' models, into the folder that is named on the command line."""

import sys
from pathlib import Path

from . import exhibition, playground, templates

assets = Path(sys.argv[1])
exhibition.write(assets / "demo")
playground.write(assets / "playground")
templates.write(assets / "templates")
