"""``python -m windatlas`` is the ``windatlas`` command."""

from windatlas.cli import main

if __name__ == "__main__":
    main()
