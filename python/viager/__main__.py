"""The `viager` command."""

import sys
from contextlib import ExitStack

from . import _native
from ._cluster import Cluster, client_at


def main() -> int:
    with ExitStack() as connections:

        def connect(address: str) -> Cluster:
            client = connections.enter_context(client_at(address))
            return Cluster(client, warn=lambda message: print(f"warning: {message}", file=sys.stderr))

        return _native.command(["viager", *sys.argv[1:]], connect)


if __name__ == "__main__":
    sys.exit(main())
