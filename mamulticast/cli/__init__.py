"""The ``mamulticast`` command."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__
from . import reproduce


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 2 for a user's mistake."""
    parser = argparse.ArgumentParser(prog="mamulticast")
    parser.add_argument("--version", action="version", version=f"mamulticast {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    reproduce.add_parser(subparsers)
    args = parser.parse_args(arguments)
    try:
        return int(args.run(args))
    except (ValueError, OSError) as error:
        print(f"mamulticast: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mamulticast: interrupted", file=sys.stderr)
        return 130
