"""The id of a message."""

from ictalwatch.ward.paging import message_id

__all__ = ["message_id"]
