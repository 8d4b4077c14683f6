"""Size limits, set well above real use and checked before any work."""

MAX_DIAMETER_WL = 5_000
MAX_WIDTH_RATIO = 10
MAX_BEAMS = 100_000
MAX_ELEMENTS = 200_000
MAX_CLUSTER_SIZE = 2_000
MAX_STUDY_BYTES = 16 * 2**20
