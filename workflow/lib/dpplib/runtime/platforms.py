"""What differs among operating systems."""

import sys

CAN_FORK = sys.platform == "linux"  # with our libraries loaded; on macOS some of them may crash
