"""The `parzen` command."""

import os
import sys

from parzen._run.session import node_command


def main() -> None:
    command = [*node_command("main"), *sys.argv[1:]]
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
