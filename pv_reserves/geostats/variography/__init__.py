"""How grades vary with distance: models, their covariance, experimental variograms and fitting."""
