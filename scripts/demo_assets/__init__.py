"""Makes the scenes in assets/. Run scripts/make-demo."""
