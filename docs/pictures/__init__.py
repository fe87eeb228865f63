"""The pictures of the manual, in one module for each of its subjects. docs/make_pictures.py draws them."""
