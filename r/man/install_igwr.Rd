\name{install_igwr}
\alias{install_igwr}
\alias{igwr_available}
\title{Set up the Python side}
\description{
\code{install_igwr} makes a Python environment under \code{tools::R_user_dir("igwr")} and installs
igwr-bridge in it. Later sessions find it by themselves. Run it again to upgrade, and delete that
folder to remove it. \code{igwr_available} says whether the Python side can be used, and starts it.
}
\usage{
install_igwr(source = Sys.getenv("IGWR_SOURCE"), rpy2 = NULL, gurobi = FALSE,
             python = NULL, raster = FALSE)

igwr_available()
}
\arguments{
\item{source}{The folder of your copy of the igwr-bridge repository, a wheel, or a git URL. The
  package is not on PyPI. Its version must be this R package's.}
\item{rpy2}{Whether to install the rpy2 that suits this R, which \code{engine = "r"} and the
  model \code{"GAM"} need. By default, if \pkg{GWmodel}, \pkg{gwrr} or \pkg{mgcv} is installed.}
\item{gurobi}{Whether to install gurobipy, for \code{solver = "gurobi"}.}
\item{raster}{Whether to install rasterio, for \code{\link{write_raster}}.}
\item{python}{The Python, 3.11 or later, from which to make the environment afresh. By default, the
  first suitable one on the path. It needs a shared library, which conda's and the usual Linux
  packages have.}
}
\details{
A Python that you choose with \env{RETICULATE_PYTHON} or \code{reticulate::use_python} comes first,
and must have igwr-bridge installed. From version 1.31, \pkg{reticulate} also prefers an active
virtual environment, and a \file{.venv} in the working folder. Where that lacks the package, the
error names it, and says how to choose the other. Python 3.12 and later need \pkg{reticulate} 1.34.

With \pkg{reticulate} 1.41 or later you can skip \code{install_igwr}: set \env{IGWR_SOURCE} to the
source, and the package asks for it through \code{reticulate::py_require}. It asks for rpy2 too, where
\code{install_igwr} would install it. If that cannot be built, the package says so, and goes on
without the GAM and \code{engine = "r"}.
}
\value{
\code{install_igwr} gives the path of the environment's Python, invisibly. \code{igwr_available}
gives \code{TRUE} or \code{FALSE}.
}
\examples{
\dontrun{
# In the repository's folder:
install_igwr(".")
}
igwr_available()
}
