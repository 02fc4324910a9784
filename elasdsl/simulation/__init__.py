"""The engine at work on one policy, and what a run gives."""
