"""Which TLS certificates are trusted: those of the system's store, for every channel alike."""

import ssl

import truststore


def system_context() -> ssl.SSLContext:
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def extend_to_apprise() -> None:
    """Apprise takes no context, and its HTTP library brings a list of authorities of its own.

    `truststore.inject_into_ssl` would also replace the context of our own server.
    """
    from urllib3.util import ssl_

    ssl_.SSLContext = truststore.SSLContext  # type: ignore[assignment]
