"""The simulator driver, and an emulator for each instrument family."""
