"""Internal quality control on stored results: frozen limits, and the verdict on a run."""
