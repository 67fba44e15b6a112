"""Direct solvers of the continuum first-crossing problem. `dispatch` is the way in."""
