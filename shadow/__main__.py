"""Where the command starts. Ctrl-C may come while it is still importing."""

import os


def start() -> None:
    try:
        from shadow.cli.main import main

        main()
    except KeyboardInterrupt:
        os._exit(130)


if __name__ == "__main__":
    start()
