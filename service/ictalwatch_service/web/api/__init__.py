"""The HTTP and websocket routes, a file for each subject."""
