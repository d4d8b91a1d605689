"""Everything that a TOML configuration can say, checked by pydantic."""
