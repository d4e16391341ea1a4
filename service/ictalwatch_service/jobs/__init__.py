"""Long work for the pages, done in other processes."""
