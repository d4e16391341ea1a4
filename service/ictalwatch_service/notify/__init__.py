"""Takes alarms to people who are not looking at a page."""
