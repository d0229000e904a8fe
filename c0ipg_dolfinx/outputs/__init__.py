"""What a run leaves behind: files, terminal lines and pictures."""
