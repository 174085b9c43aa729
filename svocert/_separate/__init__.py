"""The command separate."""
