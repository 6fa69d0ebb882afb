"""What text files of matches and of points have in common."""

import re

MAX_LINE_LENGTH = 100_000
COMMENT = re.compile(r"""\s*["']?(#|%|//)+""")
MAX_TITLES = 1000
"""Lines other than comments that may come before the first row."""
