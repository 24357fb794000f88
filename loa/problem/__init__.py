"""A model in arrays: columns, linear rows, products and univariate terms."""
