"""Doubles: the fast observers and their enlargement. Internal; use `svocert`."""
