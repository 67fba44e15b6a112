"""What makes a black hole: the barrier that a walk must reach, and the mass that forms."""
