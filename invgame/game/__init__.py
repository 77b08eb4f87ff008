"""What the user supplies: a utility, the feasible actions and the observed play."""
