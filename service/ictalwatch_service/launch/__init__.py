"""Reading the settings, and starting and supervising the monitor's processes."""
