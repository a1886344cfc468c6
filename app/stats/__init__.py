"""Pure statistics: arrays in, frozen results out. Import each function from its own module.

Bad input raises `app.errors.InvalidInput`, a `ValueError`. Undefined figures and infinite degrees of freedom
are `None`. Modules whose names start with an underscore are private.
"""
