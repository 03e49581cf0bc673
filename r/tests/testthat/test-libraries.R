test_that("the installer's Python is not given the system's library folders", {
  skip_on_os(c("windows", "mac"))
  withr::local_envvar(LD_LIBRARY_PATH = "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/opt/my lib")
  check <- 'test "$LD_LIBRARY_PATH" = "/usr/lib/R/lib:/opt/my lib"'
  expect_true(succeeds(Sys.which("sh"), "-c", check))
  expect_identical(own_libraries(""), character())
})
