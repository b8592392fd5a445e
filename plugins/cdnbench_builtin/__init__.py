"""The plugins that ship with cdnbench. They use the same API as anyone else's."""
