\name{igwr-methods}
\alias{igwr-methods}
\alias{critical_t}
\alias{tidy}
\alias{glance}
\alias{augment}
\alias{coef.igwr}
\alias{fitted.igwr}
\alias{residuals.igwr}
\alias{predict.igwr}
\alias{plot.igwr}
\alias{tidy.igwr}
\alias{augment.igwr}
\alias{summary.igwr}
\alias{nobs.igwr}
\alias{glance.igwr}
\alias{coef.igwr_path}
\alias{predict.igwr_path}
\alias{plot.igwr_path}
\alias{coef.igwr_comparison}
\alias{predict.igwr_comparison}
\alias{plot.igwr_comparison}
\title{Use a fit, a path or a comparison}
\description{
All three have \code{print}, \code{summary}, \code{coef}, \code{fitted}, \code{residuals},
\code{predict}, \code{plot}, \code{nobs}, and \pkg{broom}'s \code{tidy}, \code{glance} and
\code{augment}. Only \code{critical_t} and prediction at new places start Python.
}
\usage{
\method{coef}{igwr}(object, ...)
\method{fitted}{igwr}(object, ...)
\method{residuals}{igwr}(object, ...)
\method{predict}{igwr}(object, newdata = NULL, coords = NULL,
  distances = NULL, type = "response", ...)
\method{plot}{igwr}(x, which = names(coef(x)), ...)
\method{tidy}{igwr}(x, local = FALSE, ...)
\method{augment}{igwr}(x, data = x$frame, newdata = NULL, ...)
\method{summary}{igwr}(object, ...)
\method{nobs}{igwr}(object, ...)
\method{glance}{igwr}(x, ...)

\method{coef}{igwr_path}(object, p = object$p, ...)
\method{predict}{igwr_path}(object, ..., p = object$p)
\method{plot}{igwr_path}(x, which = "rss", ...)

\method{coef}{igwr_comparison}(object, model = names(object$fits)[1], ...)
\method{predict}{igwr_comparison}(object, ..., model = names(object$fits)[1])
\method{plot}{igwr_comparison}(x, which = NULL, ...)

critical_t(fit, alpha = 0.05)
}
\arguments{
\item{object, x, fit}{What \code{\link{igwr}}, \code{igwr_path} or \code{igwr_compare} returned.}
\item{newdata}{New rows, with the selected terms' variables. Their places come from the model's
  coordinate columns, else from their geometry, which is reprojected to the model's CRS. An unseen
  factor level is an error, and an incomplete row gives \code{NA}. Only IGWR fits predict.}
\item{coords}{Other coordinates for \code{newdata}: two column names, or a matrix.}
\item{distances}{For a model fitted on distances: a row for each new place, and a column for each
  observation.}
\item{type}{\code{"response"}, or \code{"coefficients"}, which needs only the places.}
\item{which}{For a fit, the coefficients or columns of \code{SDF} to map, or IGWR-L's
  \code{"bandwidth"}. For a comparison, one coefficient, mapped for each model on one scale; exact
  zeros are grey. For a path, the column of its table to draw against \code{p}.}
\item{local}{Whether to give a row for each place and coefficient.}
\item{data}{The data that were fitted, to which the columns are added. \pkg{sf} and \pkg{sp} objects
  keep their class.}
\item{p, model}{Which fit to use, also in \code{fitted}, \code{residuals} and \code{augment}.}
\item{alpha}{The level of the test.}
\item{\dots}{For \code{plot}, graphical parameters. For a path or a comparison, the arguments of a
  fit's method.}
}
\value{
\code{coef} gives a data frame with a row for each place.

\code{tidy} of a fit gives each coefficient's median over the places as \code{estimate}, its
quartiles and range, and the share of places where it is \code{significant} at 5\%. Of a path or a
comparison it gives the table. \code{glance} gives one row of figures. \code{augment} adds
\code{.fitted} and, for the fitted rows, \code{.resid}.

\code{critical_t} gives the two-sided threshold for \code{t_values}, corrected for testing at every
place.
}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) withAutoprint({
  georgia <- igwr_dataset("georgia")
  fit <- igwr(PctBach ~ log(TotPop90) + PctRural + PctFB, georgia[-(1:3), ], p = 2)
  summary(fit)
  tidy(fit)
  predict(fit, georgia[1:3, ])
  plot(fit)
})
}
