"""The general solver, which works from a declaration alone."""
