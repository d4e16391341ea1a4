"""Offline analyses of recordings. They need the `studies` extra."""
