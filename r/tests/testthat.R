library(testthat)
library(igwr)

test_check("igwr")
