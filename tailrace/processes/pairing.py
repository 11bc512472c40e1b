"""The QR code that pairs a phone. A browser sends no part of a URL that follows its #."""

import socket
from contextlib import suppress
from urllib.parse import quote

from firmware_bridge.errors import InputError

EVERY_ADDRESS = ("0.0.0.0", "::")
# An address that is kept for examples. Asking for the route to it sends nothing.
NOWHERE = ("192.0.2.1", 9)


def pairing_url(host: str, port: int, token: str) -> str:
    host = _own_address() if host in EVERY_ADDRESS else host
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/#token={quote(token, safe='')}"


def print_pairing(host: str, port: int, token: str) -> None:
    import segno

    url = pairing_url(host, port, token)
    try:
        segno.make(url, micro=False).terminal(compact=True)
    except segno.DataOverflowError:
        raise InputError("the token is too long for a QR code. Use a shorter one.") from None
    print(f"Scan this with a phone that can reach {url.partition('#')[0]}. It holds the token.")


def _own_address() -> str:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(NOWHERE)
        return str(probe.getsockname()[0])
    return f"{socket.gethostname()}.local"
