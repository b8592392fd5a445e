"""Importers of other people's files."""
