"""What goes out over LSL: replays, simulated beds and alarm markers."""
