"""Warnings that several calculations give."""

from app.i18n import msg
from app.schema import Notice

ZERO_SPREAD = Notice(
    "zero_spread",
    msg(
        "The results show no spread, so their resolution hides the real one. "
        "Record more digits or add a resolution term."
    ),
)
ZERO_MEAN = Notice("zero_mean", msg("The mean is zero, so relative figures are undefined."))
