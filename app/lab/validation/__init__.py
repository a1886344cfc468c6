"""Validates the installed software: works the bundled examples, and holds each figure against the one written down."""
