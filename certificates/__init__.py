"""Builds proofs; `certificates.checker` checks them. Internal; use `svocert`."""
