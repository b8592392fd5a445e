"""The plugin API: what a plugin registers, how it is found, and how an algorithm is run."""
