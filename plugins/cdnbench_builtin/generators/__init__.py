"""Generators of seeded instances."""
