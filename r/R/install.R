# Making the Python environment.

environment_folder <- function() file.path(tools::R_user_dir("igwr", "data"), "python")

environment_python <- function() {
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  path.expand(file.path(environment_folder(), program))
}

install_igwr <- function(source = Sys.getenv("IGWR_SOURCE"), rpy2 = NULL, gurobi = FALSE,
                         python = NULL, raster = FALSE) {
  extras <- paste(c("gurobi", "raster")[c(gurobi, raster) != 0], collapse = ",")
  install_package(requirement(source, if (nzchar(extras)) paste0("[", extras, "]")), python)
  if (if (is.null(rpy2)) rpy2_has_a_use() else rpy2) install_rpy2(asked = isTRUE(rpy2))
  message("igwr is ready", if (reticulate::py_available()) " once you restart R", ".")
  invisible(environment_python())
}

install_package <- function(wanted, python) {
  force(wanted)
  again <- is.null(python) && succeeds(environment_python(), "-m", "pip", "--version", quiet = TRUE)
  if (!again) make_environment(find_python(python))
  # pip would keep an installed copy that has the same version number.
  if (!pip_install(wanted) || (again && !pip_install("--force-reinstall", "--no-deps", wanted))) {
    fail("igwr_setup_error", "pip could not install ", wanted, ". Its reason is above.")
  }
}

install_rpy2 <- function(asked) {
  # A cached build may belong to another R.
  if (!pip_install("--no-cache-dir", rpy2_requirement())) without_rpy2(asked)
}

without_rpy2 <- function(asked = FALSE) {
  # mgcv comes with R, so it is no sign that this user would miss rpy2.
  tell <- if (asked || has_any("GWmodel", "gwrr")) caution else message
  tell("rpy2 could not be built; the reason is above. Only engine = \"r\" and GAM need it.")
}

rpy2_has_a_use <- function() has_any("GWmodel", "gwrr", "mgcv")

has_any <- function(...) length(find.package(c(...), quiet = TRUE)) > 0

# A direct reference. The name on PyPI is not this project's, so it is never asked for there.
requirement <- function(source, extras = NULL) {
  if (!is.character(source) || length(source) != 1 || is.na(source) || !nzchar(source)) {
    refuse("Give source: the folder of your copy of the igwr-bridge repository, a wheel, or a ",
           "git URL. In that folder, install_igwr(\".\") does it.")
  }
  paste0("igwr-bridge", extras, " @ ", source_url(source))
}

source_url <- function(source) {
  # An older pip, such as Debian 12's, refuses a git URL that names no host.
  source <- sub("^git\\+file:///", "git+file://localhost/", source)
  source <- sub("^(git@[^:/]+):", "ssh://\\1/", source)
  if (grepl("^git\\+[a-z]+://|^[a-z]+://.*\\.(whl|tar\\.gz|zip)$", source)) return(source)
  if (grepl("^[a-z]+://", source)) return(paste0("git+", source))
  archive <- utils::file_test("-f", source) && grepl("\\.(whl|tar\\.gz|zip)$", source)
  if (!archive && !all(file.exists(file.path(source, c("pyproject.toml", "igwr_bridge"))))) {
    refuse("source is ", quoted(source), ", which is no wheel, no git URL, and no folder that ",
           "holds pyproject.toml and igwr_bridge. The package is not on PyPI.")
  }
  parts <- strsplit(sub("^/", "", normalizePath(source, winslash = "/")), "/")[[1]]
  escaped <- utils::URLencode(as_utf8(parts), reserved = TRUE, repeated = TRUE)
  paste0("file:///", sub("^(.)%3A", "\\1:", paste(escaped, collapse = "/")))
}

rpy2_requirement <- function(r = getRversion()) if (r >= "4.5") "rpy2>=3.6" else "rpy2==3.5.17"

# reticulate loads Python as a shared library. conda's program is linked statically, so its
# Py_ENABLE_SHARED is 0, yet the library lies beside it. reticulate looks in these folders.
suitable_python <- paste(
  "import glob, os, sys, sysconfig, ensurepip;",
  "config = sysconfig.get_config_var;",
  "folders = filter(None, [config('LIBPL'), config('LIBDIR'), sys.base_exec_prefix]);",
  "name = 'libpython%d.%d*.so*' % sys.version_info[:2];",
  "found = any(glob.glob(os.path.join(glob.escape(folder), name)) for folder in folders);",
  "shared = sys.platform != 'linux' or config('Py_ENABLE_SHARED') or found;",
  "sys.exit(sys.version_info < (3, 11) or not shared)"
)

find_python <- function(python) {
  any_version <- reticulate_suits("3.12")
  names <- if (is.null(python)) c("python3", "python", paste0("python3.", 14:11), "py") else python
  late <- NULL
  for (program in Sys.which(path.expand(names))) {
    if (!succeeds(program, "-c", suitable_python, quiet = TRUE)) next
    before_312 <- "import sys; sys.exit(sys.version_info >= (3, 12))"
    if (any_version || succeeds(program, "-c", before_312, quiet = TRUE)) return(program)
    late <- c(late, program)
  }
  if (length(late)) {
    caution(late[1], " is Python 3.12 or later, which needs reticulate 1.34 or later. Run ",
            "install.packages(\"reticulate\") and restart R.")
    return(late[1])
  }
  fail("igwr_setup_error", "igwr needs Python 3.11 or later, with venv and a shared library, and ",
       "found none as ", quoted(names), ". Install one (on Debian and Ubuntu: python3-venv and ",
       "python3-dev), or pass python = reticulate::install_python(\"3.12:latest\").")
}

make_environment <- function(python) {
  message("Making a Python environment in ", environment_folder())
  if (!succeeds(python, "-m", "venv", "--clear", path.expand(environment_folder()))) {
    fail("igwr_setup_error", "Cannot make a Python environment in ", environment_folder(), ".")
  }
}

pip_install <- function(...) {
  message("Installing ", utils::tail(c(...), 1))
  succeeds(environment_python(), "-m", "pip", "install", "--quiet", ...)
}

succeeds <- function(program, ..., quiet = FALSE) {
  output <- if (quiet) FALSE else ""
  file.exists(program) &&
    system2(program, shQuote(c(...)), stdout = output, stderr = output, env = own_libraries()) == 0
}

# R puts the system's folders first in LD_LIBRARY_PATH. A Python from elsewhere, such as pyenv's,
# would then load the system's libpython and lose its ssl module. They are searched last anyway.
own_libraries <- function(path = Sys.getenv("LD_LIBRARY_PATH")) {
  folders <- strsplit(path, ":")[[1]]
  system <- grepl("^(/usr)?/lib(64|/[[:alnum:]_]+-linux-[[:alnum:]_]+)?/?$", folders)
  if (!any(system)) return(character())
  paste0("LD_LIBRARY_PATH=", shQuote(paste(folders[!system], collapse = ":")))
}
