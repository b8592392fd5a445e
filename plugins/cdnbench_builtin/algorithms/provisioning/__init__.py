"""This project's method for `provisioning`."""
