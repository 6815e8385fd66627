"""The command, as `motzkin` and as `python -m motzkin`."""

import signal
import sys

from . import _native


def main() -> int:
    # The command hears Ctrl-C itself, and Python would raise an exception once it had answered.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["motzkin", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
