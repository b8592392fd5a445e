"""Algorithms: the baselines, a package for each paper, and this project's own by track."""
