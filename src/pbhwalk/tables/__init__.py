"""Reading the tables of numbers that users bring: bytes → text → columns → a spectrum."""
