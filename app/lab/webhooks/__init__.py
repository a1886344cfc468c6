"""Webhooks: events, signed and sent to other systems."""
