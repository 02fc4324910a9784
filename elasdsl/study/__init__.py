"""Policy and data together: runs, their tables and their statistics."""
