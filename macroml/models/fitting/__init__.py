"""What models share: their protocols, tuning, searches, solvers and stages."""
