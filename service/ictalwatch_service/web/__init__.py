"""The web server: its routes, and the guard in front of them."""
