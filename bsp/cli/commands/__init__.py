"""The subcommands of `bsp`. Each is in the module of its name."""
