"""The manual, as the dashboard serves it: the Markdown pages of `docs/`, read once and shown with no network."""
