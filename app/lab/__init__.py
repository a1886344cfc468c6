"""Use cases: import, analyse, evaluate, approve, look up. Each is one transaction."""
