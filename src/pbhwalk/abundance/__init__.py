"""From first crossings to a mass function, and what is asked of one."""
