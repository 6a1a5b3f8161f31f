"""`python -m prism_kernel` is the `prism-kernel` command."""

from prism_kernel.cli import main

if __name__ == "__main__":
    main()
