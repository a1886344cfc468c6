"""Taking results in: all or nothing, and safe to repeat."""
