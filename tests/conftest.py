"""Tests run side by side, one on each core."""

import os

# BLAS threads wait for each other by spinning, so on a busy core small products take many times as
# long. This is set before NumPy loads, here and in every command that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
