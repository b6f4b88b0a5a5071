"""Run the command line as ``python -m lindbayes``."""

from lindbayes.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
