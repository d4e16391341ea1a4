"""The web server's copy of the ward, and what it tells the pages."""
