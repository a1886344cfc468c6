"""Each module here declares `Task`s and `Duty`s."""
