"""The nodes, a file or folder each."""
