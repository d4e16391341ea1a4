"""One bed's analysis, checkpoint and recording."""
