"""The commands. Each module imports its heavy dependencies only when its command runs."""

import os

# Before numpy loads. Our matrices are small: threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
