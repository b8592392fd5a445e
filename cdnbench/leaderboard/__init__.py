"""Ranking results, and publishing them."""
