"""On PYTHONPATH, stops a Python process from reaching beyond loopback, and notes each try in OUTSIDE_LOG."""

import faulthandler
import os
import signal
import sys

LOCAL = {None, "", "localhost", "127.0.0.1", "::1", "0.0.0.0", "::"}


def refuse_outside(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    if (host.decode() if isinstance(host, bytes) else host) not in LOCAL:
        with open(os.environ["OUTSIDE_LOG"], "a") as log:  # noqa: PTH123
            log.write(f"{event} {host}\n")
        raise OSError(f"outside request to {host}")


sys.addaudithook(refuse_outside)

faulthandler.register(signal.SIGUSR1)  # To see where a server hangs.
