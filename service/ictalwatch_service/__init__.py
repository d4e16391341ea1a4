"""The web service, the supervisor and the command line."""
