"""The shallow-water equations on plain arrays. Start at flood.py; docs/solver.md gives the method."""
