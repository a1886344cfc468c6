"""Runs the jobs in the database, and the duties that recur."""
