"""Drawing. No numerical module imports from here."""
