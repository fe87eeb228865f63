"""What a study's report says, with a module for each part of it."""
