"""The curves that a mesh states or samples."""
