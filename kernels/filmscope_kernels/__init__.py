"""Private to filmscope: compiled loops that take arrays and give arrays."""

import os
import sys

READS_FILES = os.name == "posix" and sys.maxsize > 2**32  # kernels can call the system's `pread`
