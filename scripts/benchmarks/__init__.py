"""The work of `scripts/bench`."""
