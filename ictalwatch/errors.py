"""The one exception that the command line and the API show to people."""


class UserError(ValueError):
    """Something the user can put right. The message names the cause and the remedy."""
