\name{igwr}
\alias{igwr}
\alias{igwr_path}
\alias{igwr_compare}
\alias{igwr_interrupted}
\title{Choose the variables and the bandwidth of a GWR, or compare GWR methods}
\description{
\code{igwr} chooses one subset of terms for all places, and the bandwidth with it. \code{igwr_path}
does so for every number of terms. \code{igwr_compare} fits several GWR methods to the same rows,
scaling and distance, and scores them alike. After an interrupt, \code{igwr_interrupted} returns the
last comparison as far as it got, or \code{NULL}.

Run \code{\link{install_igwr}} once first. The guide for users of \pkg{GWmodel} is
\file{docs/r.md} in the igwr-bridge repository.
}
\usage{
igwr(formula, data, coords = NULL, longlat = NULL, distances = NULL,
     p = "aicc", bandwidth = "global", sigma = "auto", max_correlation = 0.9,
     include = NULL, exclude = NULL, constraints = NULL, focal = NULL,
     solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
     missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
     report = NULL, overwrite = FALSE,
     na.action = getOption("na.action", "na.omit"))

igwr_path(formula, data, coords = NULL, longlat = NULL, distances = NULL,
          p = "aicc", max_p = NULL, bandwidth = "global", sigma = "auto",
          max_correlation = 0.9, include = NULL, exclude = NULL,
          constraints = NULL, focal = NULL, solver = "native", tol = 1e-4,
          max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
          threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
          na.action = getOption("na.action", "na.omit"))

igwr_compare(formula, data, coords = NULL, longlat = NULL, distances = NULL,
             p = "aicc", models = NULL, engine = "auto", standardize = TRUE,
             options = NULL, folds = 0, fold_by = "random", seed = 0,
             sigma = "auto", max_correlation = 0.9, include = NULL,
             exclude = NULL, constraints = NULL, solver = "native", tol = 1e-4,
             max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
             threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
             na.action = getOption("na.action", "na.omit"))

igwr_interrupted()
}
\arguments{
\item{formula}{The response and the candidate terms. See \sQuote{Formulas}.}
\item{data}{A data frame, a tibble, an \code{sf} object or a \code{Spatial*DataFrame}.}
\item{coords}{Two column names, x then y, or a two-column matrix. By default the geometry, of which
  polygons give their centroids.}
\item{longlat}{Whether the coordinates are degrees, which get great-circle distances in km.
  \code{NULL} decides from the CRS, else from the columns' names and ranges.}
\item{distances}{Your own distances: a matrix whose row i holds those from place i, or a
  \code{dist} object.}
\item{p}{The number of terms, the intercept not counted; or \code{"aicc"} or \code{"elbow"} to
  choose it. In a comparison also \code{"gwl"}: GWL's mean count, rounded.}
\item{max_p}{The largest number of terms on the path.}
\item{bandwidth}{\code{"global"} is IGWR-G, with one bandwidth; \code{"local"} is IGWR-L, with one
  for each place.}
\item{sigma}{The scale of the errors. \code{1} is the published model, and any positive number may
  be given. \code{"cv"} minimises the leave-one-out error. \code{"auto"} is 1 unless that
  degenerates in the units of the response, and then \code{"cv"}.}
\item{max_correlation}{Two terms correlated this much are never both chosen. \code{NULL} lifts it.}
\item{include, exclude}{Names of terms forced in (they count towards \code{p}) or out.}
\item{constraints}{Linear rules on which terms are in, such as \code{"a + b <= 1"}.}
\item{focal}{Other places at which to estimate: an \pkg{sf} or \pkg{sp} object, a data frame with
  the coordinate columns, or a two-column matrix.}
\item{solver}{\code{"native"} or \code{"gurobi"}. Both are exact.}
\item{tol, max_iter}{Stop once the objective changes by no more than \code{tol}, relatively, or
  after \code{max_iter} iterations.}
\item{time_limit}{Seconds after which the best fit so far is returned, marked as such. In a
  comparison it holds for each fit of each model.}
\item{missing}{\code{"drop"} incomplete rows, with a warning, or stop with an \code{"error"}.}
\item{sums}{\code{"auto"} uses linear-time sums where they pay; \code{"direct"} and \code{"fast"}
  force one kind.}
\item{threads}{The most threads to use. By default, every core.}
\item{progress}{Whether to show progress once a call has run for two seconds.}
\item{report}{A folder into which to write a web page, tables, figures and the local results. A path
  reports its best fit. The folder is checked before the work; a later failure to write it is a
  warning, so that the result is not lost.}
\item{overwrite}{Whether \code{report} may be a folder that holds files already.}
\item{na.action}{\code{na.exclude} pads \code{fitted} and \code{residuals} with \code{NA} for
  dropped rows; \code{na.fail} is \code{missing = "error"}.}
\item{models}{Of \code{"IGWR-G"}, \code{"IGWR-L"}, \code{"FS"}, \code{"BGWR"}, \code{"MGWR"} and
  \code{"GWL"}; by default all. A list may also hold named functions: see \sQuote{Your own model}.}
\item{engine}{For BGWR, FS and GWL: \code{"r"} runs \pkg{GWmodel} and \pkg{gwrr} from the calling R's
  libraries, in a child process; \code{"native"} needs neither; \code{"auto"} takes them where they
  are installed and quick enough.}
\item{standardize}{Whether all models get centred predictors of unit deviation. Coefficients come
  back in the data's own units either way.}
\item{options}{By model, such as \code{list(BGWR = list(kernel = "bisquare", adaptive = TRUE))}.}
\item{folds}{Refit everything on this many folds, and score the rows held out.}
\item{fold_by}{\code{"random"} folds, or spatial \code{"blocks"}.}
\item{seed}{Decides the folds. R's own random numbers are not used.}
}
\section{Formulas}{
A formula means what it means to \code{\link{lm}}, with these differences.
\itemize{
\item A term enters or leaves as a whole and counts once, however many columns it has.
\item \code{.} leaves out the geometry and the columns in \code{coords}.
\item A variable taken away with \code{-} is not read, so its \code{NA}s drop no rows.
\item \code{- 1} and \code{offset()} are refused.
}
An interaction with a factor is coded as in the full model. If it is chosen without the term that
its contrasts rest on, a warning gives the constraint that prevents that.
}
\section{Your own model}{
The function gets a list with \code{y}, \code{X} (no intercept; standardised if \code{standardize}),
\code{columns}, \code{coords}, \code{longlat}, \code{p}, \code{options} and the function
\code{distances(rows)}. It returns a matrix of coefficients with a row for each place and the
intercept first, or one vector for all places. Or it returns a list with those
\code{coefficients} and any of \code{enp}, \code{bandwidth}, \code{note} and the function
\code{coefficients_at(coords)}, which held-out evaluation uses.
}
\section{Conditions}{
Errors have the class \code{igwr_error}: also \code{igwr_input_error} for bad data or options, and
\code{igwr_setup_error} for missing software. Warnings have the class \code{igwr_warning}.
}
\value{
Plain lists, which survive \code{\link{saveRDS}} and carry a \code{format_version}. See
\link{igwr-methods} for their methods.

A fit has
\item{selected, p}{The chosen terms, and their number.}
\item{coefficients, std_errors, t_values}{Data frames with a row for each place. Standard errors are
  conditional on the chosen subset and bandwidth.}
\item{critical_t}{The 5\% threshold for \code{t_values}, corrected for multiple tests.}
\item{fitted, residuals}{At the rows used, also with \code{focal}.}
\item{local_r2, condition_numbers, singular}{Diagnostics for each place.}
\item{bandwidth, gamma, sigma}{\code{bandwidth} is that of \pkg{GWmodel}'s fixed Gaussian kernel.}
\item{rss, r2, adj_r2, enp, aicc, loo_r2, moran_i, symm_diff, range_to_mean}{The figures. \code{enp}
  is the trace of the hat matrix, and \code{adj_r2} adjusts by \code{p}.}
\item{objective, history, converged, optimal, gap, solver, steps}{How the search went.}
\item{model, engine, formula, n, longlat, settings, notes, na.action}{What was fitted.}
\item{SDF}{The local results on the input's geometry: see \code{\link{gwmodel_args}}.}
Its other fields are internal.

A path has \code{table}, with a row for each \code{p}; \code{fits}, named by \code{p}; the chosen
\code{p} and its fit, \code{best}.

A comparison has \code{table}, with a row for each \code{model}; \code{fits}, named by model, for
those that finished; \code{notes}; and with folds, \code{folds} and \code{cv_predictions}. A figure
that a model does not define is \code{NA}. In a table, \code{selected} is one text, and MGWR's
bandwidths are left to its fit.
}
\references{
Lee and Park, \dQuote{Integrated Subset Selection and Bandwidth Estimation Algorithm for
Geographically Weighted Regression}.
}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) withAutoprint({
  georgia <- igwr_dataset("georgia")
  formula <- PctBach ~ TotPop90 + PctRural + PctEld + PctFB + PctPov + PctBlack
  igwr(formula, georgia, p = 4)
  igwr_path(formula, georgia, max_p = 3)
  igwr_compare(formula, georgia, models = c("IGWR-G", "BGWR"), engine = "native")
})
}
