"""Topdown: measurement uncertainty from a laboratory's own QC data."""

__version__ = "0.2.0"
