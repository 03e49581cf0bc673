# Installs whatever is missing or broken of GWmodel, gwrr and rpy2. setup.sh installs R first.
#
#   Rscript setup.R [GWmodel] [gwrr] [rpy2] [--python=PATH] [--library=DIR] [--repos=URL]
#                   [--dry-run]
#
# names      what to set up; by default both R packages, and rpy2 too if --python is given
# --python   the interpreter of the environment that holds igwr-bridge
# --library  the R library to install into; by default the first writable one, else your own
# --repos    a CRAN mirror; by default R's own setting
# --dry-run  say what would be done, and change nothing

parse_arguments <- function(given) {
  valued <- grepl("^--(python|library|repos)=.", given)
  names <- given[given %in% c("GWmodel", "gwrr", "rpy2")]
  unknown <- setdiff(given[!valued], c(names, "--dry-run"))
  if (length(unknown) > 0) {
    stop("Unknown argument: ", unknown[1], ". The top of setup.R lists them.", call. = FALSE)
  }
  plan <- as.list(sub("^[^=]*=", "", given[valued]))
  names(plan) <- sub("^--([a-z]+)=.*", "\\1", given[valued])
  plan$dry_run <- "--dry-run" %in% given
  everything <- c("GWmodel", "gwrr", if (!is.null(plan$python)) "rpy2")
  plan$names <- if (length(names) > 0) unique(names) else everything
  if ("rpy2" %in% plan$names && (is.null(plan$python) || !nzchar(Sys.which(plan$python)))) {
    stop("rpy2 needs --python=PATH, the path of a Python interpreter.", call. = FALSE)
  }
  if (is.null(plan$repos)) {
    plan$repos <- sub("@CRAN@", "https://cloud.r-project.org", getOption("repos"), fixed = TRUE)
  }
  if (is.null(plan$library)) plan$library <- default_library()
  plan
}

default_library <- function() {
  writable <- .libPaths()[file.access(.libPaths(), 2) == 0]
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]]
  path.expand(c(writable, own)[1])
}

succeeds <- function(program, arguments) {
  suppressWarnings(system2(program, shQuote(arguments), stdout = FALSE, stderr = FALSE)) == 0
}

# Asks a fresh R, because this one would go on using an old dependency once it had loaded it.
package_loads <- function(package) {
  succeeds(file.path(R.home("bin"), "Rscript"), c("-e", sprintf("loadNamespace('%s')", package)))
}

# GWmodel needs Rcpp 1.0.12 from release 2.3-3 on. With an older one, such as Debian 12's, the
# release before it builds without replacing the Rcpp that the system's packages were built with.
needs_old_gwmodel <- function() {
  nzchar(system.file(package = "Rcpp")) && utils::packageVersion("Rcpp") < "1.0.12"
}

install_old_gwmodel <- function(plan) {
  needed <- c("robustbase", "sp", "sf", "spacetime", "spdep", "spatialreg", "FNN", "RcppArmadillo")
  absent <- Filter(function(name) !nzchar(system.file(package = name)), needed)
  if (length(absent) > 0) utils::install.packages(absent, plan$library, plan$repos)
  cran <- if ("CRAN" %in% names(plan$repos)) plan$repos[["CRAN"]] else plan$repos[[1]]
  archive <- file.path(tempdir(), "GWmodel_2.3-2.tar.gz")
  address <- file.path(cran, "src/contrib/Archive/GWmodel", basename(archive))
  utils::download.file(address, archive, mode = "wb")
  utils::install.packages(archive, plan$library, repos = NULL, type = "source")
}

install_package <- function(package, plan) {
  old <- package == "GWmodel" && needs_old_gwmodel()
  from <- paste(plan$repos, collapse = ", ")
  message("Installing ", package, if (old) " 2.3-2", " from ", from, " into ", plan$library)
  if (plan$dry_run) return(invisible())
  dir.create(plan$library, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(plan$library, .libPaths()))
  if (old) try(install_old_gwmodel(plan))
  if (!package_loads(package)) try(utils::install.packages(package, plan$library, plan$repos))
}

rpy2_loads <- function(python) {
  succeeds(python, c("-c", "import rpy2.rinterface as r; r.initr()"))
}

# pip cannot see R's version, and the newest rpy2 installs on an older R and then fails to load.
rpy2_requirement <- function(version = getRversion()) {
  if (numeric_version(version) >= "4.5") "rpy2>=3.6" else "rpy2==3.5.17"
}

install_rpy2 <- function(plan) {
  run <- function(program, ...) {
    message("+ ", paste(c(program, ...), collapse = " "))
    if (!plan$dry_run) system2(program, shQuote(c(...)))
  }
  # From 3.6 on, rpy2 is three distributions. A cached build may belong to another R.
  parts <- c("rpy2", "rpy2-rinterface", "rpy2-robjects")
  fresh <- c("--no-cache-dir", rpy2_requirement())
  has_pip <- succeeds(plan$python, c("-m", "pip", "--version"))
  if (!has_pip && nzchar(Sys.which("uv"))) {
    run("uv", "pip", "uninstall", "--python", plan$python, parts)
    run("uv", "pip", "install", "--python", plan$python, fresh)
  } else {
    if (!has_pip) run(plan$python, "-m", "ensurepip")
    run(plan$python, "-m", "pip", "uninstall", "-y", parts)
    run(plan$python, "-m", "pip", "install", fresh)
  }
}

# R puts the system's folders first in LD_LIBRARY_PATH, so that any Python that it starts would load
# the system's libpython. They are searched last anyway.
spare_python <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":")[[1]]
  system <- grepl("^(/usr)?/lib(64|/[[:alnum:]_]+-linux-[[:alnum:]_]+)?/?$", folders)
  if (any(system)) Sys.setenv(LD_LIBRARY_PATH = paste(folders[!system], collapse = ":"))
}

main <- function(given) {
  plan <- parse_arguments(given)
  spare_python()
  options(warn = 1, timeout = max(600, getOption("timeout")))
  Sys.setenv(R_LIBS = paste(c(plan$library, .libPaths()), collapse = .Platform$path.sep))
  ready <- function(name) if (name == "rpy2") rpy2_loads(plan$python) else package_loads(name)
  failed <- character()
  for (name in plan$names) {
    if (!ready(name)) {
      if (name == "rpy2") install_rpy2(plan) else install_package(name, plan)
      if (plan$dry_run) next
      if (!ready(name)) failed <- c(failed, name)
    }
    if (!name %in% failed) message(name, " is ready.")
  }
  if (length(failed) > 0) {
    failed <- paste(failed, collapse = ", ")
    stop("Could not set up ", failed, ". The messages above say why.", call. = FALSE)
  }
}

if (sys.nframe() == 0) main(commandArgs(trailingOnly = TRUE))
