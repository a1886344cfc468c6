"""Turns evaluations into figures and documents. Nothing here reads the store."""
