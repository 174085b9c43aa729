"""Inputs that tell the regions apart: the paper's Assumption 6."""
