\name{diagnostics}
\alias{diagnostics}
\alias{hatvalues.igwr}
\alias{rstandard.igwr}
\alias{cooks.distance.igwr}
\alias{anova.igwr}
\alias{test_residuals}
\alias{bandwidth_profile}
\alias{bandwidth_interval}
\title{Check a fit: influence, collinearity, residuals and bandwidth}
\description{
\code{diagnostics} gives each row's influence, and the collinearity at its place. \code{hatvalues},
\code{rstandard} and \code{cooks.distance} give one measure each; for \code{model = "global"} they
are those of \code{lm}, \code{glm} and \code{MASS::glm.nb}. GWL, the forest and your own models have
none.

\code{anova} tests a fit against global regression on the same terms. \code{test_residuals} tests
its residuals for autocorrelation, and allows for the smoothing. \code{bandwidth_profile} and
\code{bandwidth_interval} show how well the data determine the bandwidth.

\file{docs/guides/diagnostics.md} and \file{docs/guides/bandwidths.md} in the repository define them.
}
\usage{
diagnostics(fit)
\method{hatvalues}{igwr}(model, ...)
\method{rstandard}{igwr}(model, type = "deviance", ...)
\method{cooks.distance}{igwr}(model, ...)
\method{anova}{igwr}(object, ...)

test_residuals(fit, neighbours = 8, seed = 0, progress = TRUE)

bandwidth_profile(fit, progress = TRUE)
bandwidth_interval(fit, level = 0.95, progress = TRUE)
}
\arguments{
\item{fit, model, object}{What \code{\link{igwr}} returned, or one of the \code{fits} of a path or a
  comparison.}
\item{type}{\code{"deviance"} or \code{"pearson"} residuals. They are the same for Gaussian errors.}
\item{neighbours}{A count of nearest rows; \code{"queen"} or \code{"rook"}, if the data were polygons;
  or an \code{nb} or \code{listw} of \pkg{spdep}, with a region for each row of the data or for each
  row that was used. Region ids that are the row names are matched to them. Weights are
  row-standardised after dropped rows are taken out.}
\item{seed}{Decides any simulation. R's own random numbers are not used.}
\item{level}{The share of the Akaike weights that the interval holds.}
\item{progress}{Whether to show progress once a call has run for two seconds.}
\item{\dots}{Not used.}
}
\value{
\code{diagnostics} gives a data frame with \code{leverage}, \code{std_residual} (Pearson's),
\code{cooks_distance}, \code{condition_number} and a \code{vif_} for each column. Its attribute
\code{"notes"} says why any cells are empty, and which figures are approximate. With
\code{na.exclude}, a dropped row is \code{NA} in all four functions, except that its
\code{hatvalues} is 0, as for \code{lm}.

\code{anova} gives an analysis of deviance table. Since the data may have chosen the bandwidths, its
p-value is the larger of the statistic's own and that of a bootstrap test by place. It is at least
0.001, and \code{NA} with fewer than 15 places. For SEM and SAR it is a likelihood-ratio test.

\code{test_residuals} gives an \code{"htest"}, with Moran's I as \code{statistic}, its
\code{expected} value, and a one-sided \code{p.value}, which is also under \code{p_value}.

\code{bandwidth_profile} gives a data frame of \code{bandwidth}, \code{criterion} and Akaike
\code{weight}; its attribute \code{"criterion"} names the criterion. \code{bandwidth_interval} gives
\code{lower} and \code{upper}, which is no confidence interval. Where a model has several
bandwidths, both are data frames with a column \code{term}.
}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) withAutoprint({
  georgia <- igwr_dataset("georgia")
  fit <- igwr(PctBach ~ PctRural + PctEld + PctFB, georgia, p = 3)
  summary(diagnostics(fit))
  which(abs(rstandard(fit)) > 3)
  anova(fit)
  test_residuals(fit, "queen")
  bandwidth_interval(fit)
})
}
