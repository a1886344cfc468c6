"""Bytes to sheets of cells: one module for each family of formats."""
