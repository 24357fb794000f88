"""A model in arrays: linear rows, products and univariate terms."""
