"""The subcommands. Each module has `add_arguments(parser)` and `main(args) -> int`."""
