"""Rationals: the problem, polytopes and the reference observer. Internal; use `svocert`."""
