"""Proposition 1: bounds on the states that hold however long the log is."""
