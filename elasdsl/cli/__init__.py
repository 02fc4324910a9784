"""The `elasdsl` command, a file per subcommand."""
