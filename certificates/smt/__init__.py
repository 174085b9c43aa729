"""The export of a certificate to SMT-LIB."""
