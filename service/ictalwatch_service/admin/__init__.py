"""What an administrator does: accounts, the audit, backups, checks and drills."""
