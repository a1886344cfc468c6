"""Bytes in, a checked table of observations out. Knows nothing of the store."""
