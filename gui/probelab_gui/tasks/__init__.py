"""The jobs that run in the child processes, and what they hand back. No Qt."""
