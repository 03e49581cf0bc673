\name{surface}
\alias{surface}
\alias{write_raster}
\title{Coefficients with their uncertainty, for a GIS}
\description{
\code{surface} evaluates a fit on a grid that keeps to the study area, or at your own places.
\code{write_raster} writes that grid as a GeoTIFF with named bands. It needs the Python package
rasterio, which \code{install_igwr(source, raster = TRUE)} adds.
}
\usage{
surface(fit, places = NULL, resolution = NULL, coords = NULL, time = NULL)

write_raster(fit, path, resolution = NULL, time = NULL, overwrite = FALSE)
}
\arguments{
\item{fit}{What \code{\link{igwr}} returned, or one of the \code{fits} of a path or a comparison.}
\item{places}{An \pkg{sf} or \pkg{sp} object, a data frame with the coordinate columns, or a
  two-column matrix. Without them, the centres of a grid's cells.}
\item{resolution}{The side of a cell, in the unit of the coordinates. By default it follows from the
  study area.}
\item{coords}{Other coordinates for \code{places}: two column names, or a matrix.}
\item{time}{For a model that uses time: one time for a grid. For \code{places}, as in
  \code{\link{predict.igwr}}.}
\item{path}{The file to write.}
\item{overwrite}{Whether it may exist already.}
}
\value{
\code{surface} gives an \code{sf} object. Each coefficient has its own column and, where the model has
them, its standard error \code{_se} and its significance \code{_sig}. \code{singular} and any time
follow. The attribute \code{"fields"} says what each column means. A shapefile would cut these names
short, so prefer a GeoPackage.

\code{write_raster} gives \code{path}, invisibly.
}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) withAutoprint({
  georgia <- igwr_dataset("georgia")
  fit <- igwr(PctBach ~ PctRural + PctEld + PctFB, georgia, p = 3)
  grid <- surface(fit, resolution = 20000)
  plot(grid["PctFB"], pch = 15)
})
}
