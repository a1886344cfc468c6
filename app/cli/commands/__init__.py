"""Each module here declares a `typer.Typer`, and imports nothing heavy until a command runs."""
