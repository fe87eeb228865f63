"""The `init` command: look at a user's files, and write a commented study for them."""
