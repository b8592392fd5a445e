"""This project's methods for `streaming`."""
