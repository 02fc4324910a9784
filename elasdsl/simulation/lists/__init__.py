"""Match lists as the recorded histories stand, for `match` and `diff`."""
