"""`python -m probelab_gui`"""

from probelab_gui.app import main

if __name__ == "__main__":
    main()
