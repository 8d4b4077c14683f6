"""Minimax problems with limits on unit weight vectors: L-BFGS on an augmented Lagrangian."""
