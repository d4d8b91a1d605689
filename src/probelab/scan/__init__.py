"""The engine that ties instruments, storage and analysis together."""
