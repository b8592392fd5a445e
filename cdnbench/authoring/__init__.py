"""Help for the authors of plugins: a package to start from, and checks of what they wrote."""
