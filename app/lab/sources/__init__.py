"""Scheduled sources: folders, LIMS queries and export URLs that the worker imports from."""
