"""The SQLite file that keeps tallies."""
