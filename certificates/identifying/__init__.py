"""Constant parameters as states: linear plants for them, and proofs that look back over the whole log."""
