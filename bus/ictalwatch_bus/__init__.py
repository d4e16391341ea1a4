"""What workers and the service share: Redis, and keeping records alike in every process."""
