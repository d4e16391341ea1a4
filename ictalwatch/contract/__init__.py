"""Settings, channel names, and the records and frames that cross between processes."""
