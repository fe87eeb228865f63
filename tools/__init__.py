"""What writes the generated files of the project. None of it is installed."""
