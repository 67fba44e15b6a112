"""Small numerical tools that every stage shares. None of them knows any physics."""
