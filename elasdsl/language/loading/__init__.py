"""The second stage, which finds the files of a policy and applies their edits in order."""
