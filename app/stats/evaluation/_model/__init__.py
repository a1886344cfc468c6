"""The model behind `auto`. Start at `model.py`; docs/explanation/auto.md explains it."""
