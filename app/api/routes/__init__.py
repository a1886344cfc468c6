"""Each module here declares a router, which the application finds by itself."""
