"""A data frame and a formula, checked once and turned into the arrays that models see."""
