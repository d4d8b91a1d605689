"""Child processes that do all slow work, so that the window never waits. No Qt."""
