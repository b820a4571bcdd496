"""Component-wise boosting, of lines and of splines."""
