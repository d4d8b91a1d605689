"""`python -m probelab`"""

from probelab.cli.app import main

if __name__ == "__main__":
    main()
