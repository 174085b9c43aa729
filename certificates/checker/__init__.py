"""The certificate checker. It uses the standard library alone; see docs/reference/certificate.md.

Imports point one way: base ← read, rules ← findings ← folder.py. The rules never see JSON.
"""
