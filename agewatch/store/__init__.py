"""The record: SQLite schema, migrations and queries."""
