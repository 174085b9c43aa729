"""The certificate checker. It uses the standard library alone; see docs/certificate.md."""
