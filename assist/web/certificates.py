"""Whose certificates are trusted, by webhooks and by the MQTT connection alike."""

import ssl
from contextlib import suppress
from functools import cache

import certifi

# A Python that brings its own OpenSSL, as conda's does, does not look where Linux keeps its authorities.
SYSTEM_BUNDLES = (
    "/etc/ssl/certs/ca-certificates.crt",  # Debian, Ubuntu and Arch
    "/etc/pki/tls/certs/ca-bundle.crt",  # Fedora and Red Hat
    "/etc/ssl/ca-bundle.pem",  # SUSE
)


@cache
def tls_context() -> ssl.SSLContext:
    """Trusts the public authorities, which a fresh Windows or macOS Python may lack, and the system's own."""
    context = ssl.create_default_context(cafile=certifi.where())
    # A store that is absent or damaged must not keep an alarm from a server that the others vouch for.
    with suppress(OSError):
        context.load_default_certs()
    for bundle in SYSTEM_BUNDLES:
        with suppress(OSError):
            context.load_verify_locations(bundle)
    return context


def describe_untrusted(error: ssl.SSLCertVerificationError) -> str:
    """Why a server was refused, as a clause that follows its name."""
    return (
        f"has a certificate that is not trusted ({error.verify_message.rstrip('.')}); check this computer's "
        "date, or install the server's authority and start Blinkspeak again"
    )
