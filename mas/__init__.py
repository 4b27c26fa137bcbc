"""The project itself: its settings, its URLs and the `mas` command."""

import sys

from mas import moved

sys.meta_path.insert(0, moved.Finder())
