"""Finds inputs that tell the regions apart, and their proofs."""
