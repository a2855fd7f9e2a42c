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


# `make compiled` has filled the cache, and loading it once more for every server would take seconds each time.
if os.environ.get("SKIP_WARM_UP") and sys.orig_argv[-1] == "spatialvs_core.service.worker.warm_up":
    os._exit(0)

sys.addaudithook(refuse_outside)

faulthandler.register(signal.SIGUSR1)  # To see where a server hangs.
