"""Run folders, scope-file readers and exports."""
