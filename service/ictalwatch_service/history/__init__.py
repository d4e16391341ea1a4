"""What is no longer in memory: its index, its lists, and its deletion with age."""
