"""What every model is given and must return, and the ways to tune one."""
