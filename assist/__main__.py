"""For a service, which knows the interpreter better than the PATH."""

from assist.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
