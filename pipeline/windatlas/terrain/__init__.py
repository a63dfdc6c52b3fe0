"""The region, its grid, the elevation model and the covariates made from it."""
