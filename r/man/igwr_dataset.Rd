\name{igwr_dataset}
\alias{igwr_dataset}
\title{Example data}
\description{Reads one of the data sets that the Python package libpysal installs.}
\usage{
igwr_dataset(name = "georgia")
}
\arguments{
\item{name}{\code{"georgia"}, \code{"baltimore"} or \code{"columbus"}.}
}
\value{An \code{sf} object.}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) {
  plot(igwr_dataset("georgia")["PctBach"])
}
}
