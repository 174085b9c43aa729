"""States what the rules have proved: as typed claims, and as the JSON that summary.json is compared with."""
