"""The plugins that ship with cdnbench. They use the same API as anyone else's."""

from pathlib import Path

from cdnbench.toolkit import forget_stale_code

forget_stale_code(Path(__file__).parent)
