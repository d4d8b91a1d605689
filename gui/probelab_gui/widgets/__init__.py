"""Building blocks of the panels and dialogs."""
