"""Other people's measures and models. docs/extending.md shows how to write one.

Their code never runs in a process of ours, not even to be imported. So whatever it does, the worst
that can come of it is that its own values are missing, and that is always said.
"""
