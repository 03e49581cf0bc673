\name{igwr}
\alias{igwr}
\alias{igwr_path}
\alias{igwr_compare}
\alias{igwr_interrupted}
\title{Choose the variables and the bandwidth of a GWR, or compare GWR methods}
\description{
\code{igwr} fits one model. By default that is IGWR-G, which chooses one subset of terms for all
places, and the bandwidth with it. \code{igwr_path} does that for every number of terms.
\code{igwr_compare} fits several GWR methods to the same rows,
scaling and distance, and scores them alike. After an interrupt, \code{igwr_interrupted} returns the
last comparison as far as it got, or \code{NULL}.

For maps or predictions, use \code{model = "IGWR-GP"}: see \sQuote{IGWR-GP and kriging}.

Run \code{\link{install_igwr}} once first. \code{vignette("igwr")} is a tutorial, and the guide
for users of \pkg{GWmodel} is \file{docs/guides/r.md} in the igwr-bridge repository.
}
\usage{
igwr(formula, data, coords = NULL, longlat = NULL, distances = NULL,
     p = "aicc", bandwidth = "global", sigma = "auto", max_correlation = 0.9,
     include = NULL, exclude = NULL, constraints = NULL, focal = NULL,
     solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
     missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
     report = NULL, overwrite = FALSE,
     na.action = getOption("na.action", "na.omit"), model = NULL,
     engine = "auto", options = NULL, standardize = TRUE, family = "gaussian",
     weights = NULL, subset = NULL, no_data = NULL, offset = NULL, time = NULL)

igwr_path(formula, data, coords = NULL, longlat = NULL, distances = NULL,
          p = "aicc", max_p = NULL, bandwidth = "global", sigma = "auto",
          max_correlation = 0.9, include = NULL, exclude = NULL,
          constraints = NULL, focal = NULL, solver = "native", tol = 1e-4,
          max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
          threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
          na.action = getOption("na.action", "na.omit"), subset = NULL,
          no_data = NULL, offset = NULL, time = NULL)

igwr_compare(formula, data, coords = NULL, longlat = NULL, distances = NULL,
             p = "aicc", models = NULL, engine = "auto", standardize = TRUE,
             options = NULL, folds = 0, fold_by = "random", seed = 0,
             sigma = "auto", max_correlation = 0.9, include = NULL,
             exclude = NULL, constraints = NULL, solver = "native", tol = 1e-4,
             max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
             threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
             na.action = getOption("na.action", "na.omit"), family = "gaussian",
             weights = NULL, groups = NULL, repeats = 1, subset = NULL,
             no_data = NULL, test = NULL, offset = NULL, truth = NULL,
             time = NULL)

igwr_interrupted()
}
\arguments{
\item{formula}{The response and the candidate terms. See \sQuote{Formulas}.}
\item{data}{A data frame, a tibble, an \code{sf} object or a \code{Spatial*DataFrame}.}
\item{coords}{Two column names, x then y, or a two-column matrix. By default the geometry, of which
  polygons give their centroids. Curves are first made of short lines, and M values are dropped.}
\item{longlat}{Whether the coordinates are degrees, which get great-circle distances in km.
  \code{NULL} decides from the CRS, else from the columns' names and ranges.}
\item{distances}{Your own distances: a matrix whose row i holds those from place i, or a
  \code{dist} object.}
\item{p}{The number of terms, the intercept not counted; or \code{"aicc"}, \code{"bic"} or
  \code{"elbow"} to choose it. In a comparison also \code{"gwl"}: GWL's mean count, rounded.}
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
\item{model}{One of the models named under \code{models}. The fit is the one that a comparison makes.
  \code{NULL} is IGWR-G; with \code{bandwidth = "local"}, IGWR-L; with \code{weights} or a
  \code{family} other than Gaussian, IGWR-M; with \code{time} or \code{"negbin"}, IGWR-GP. An argument that the model does not have, such as
  \code{sigma} for BGWR, is an error.}
\item{models}{By default the paper's six: \code{"IGWR-G"}, \code{"IGWR-L"}, \code{"FS"},
  \code{"BGWR"}, \code{"MGWR"} and \code{"GWL"}. There are also \code{"IGWR-GP"} and
  \code{"Kriging"}, described below; \code{"IGWR-M"}, another of this package's
  extensions, in which each term is absent, constant, or varying at its own scale; and \code{"GAM"},
  from \pkg{mgcv}. \code{"GTWR"} is basic GWR in space and time.
  The usual rivals are \code{"global"} regression, the spatial error and lag models
  \code{"SEM"} and \code{"SAR"}, and a random \code{"Forest"}.
  \code{"all"} is every model that can run. In a list, a named function is a model
  (see \sQuote{Your own model}), and \code{list(narrow = "BGWR")} is a built-in model under another
  name. Its options are \code{options$narrow}; failing that, \code{options$BGWR}, unless BGWR
  competes under its own name too. A character vector's names count only if it holds a model twice,
  or if \code{options} uses them.}
\item{engine}{\code{"r"} runs the reference packages in a child process: \pkg{GWmodel} and \pkg{gwrr}
  from the calling R's libraries, and Python's mgwr. \code{"native"} needs none of them;
  \code{"auto"} takes them where they are installed and quick enough. GAM always runs in R, and
  needs rpy2.}
\item{family}{\code{gaussian}, \code{poisson}, \code{quasipoisson} or \code{binomial}: the name, the
  function or a family object, with its default link. A binomial response is 0 and 1, logical, two
  labels of which the second is the event, \code{cbind(successes, failures)}, or a share with
  \code{weights} as the trials. \code{"negbin"} is the negative binomial, whose \code{theta} each model
  estimates. \code{mgcv::nb()} and the bare function \code{MASS::negative.binomial} mean the same; a
  family with a fixed \code{theta} is refused.}
\item{time}{When each row was observed: a column, bare or quoted, an expression or a vector. See
  \sQuote{Time}.}
\item{weights}{Prior weights, as for \code{\link{glm}}: an expression in the data's columns, a
  column's name, or a vector. Rows of weight 0 are dropped.}
\item{offset}{As for \code{\link{glm}}, and given as \code{weights} is. It is added to any
  \code{offset()} in the formula. New rows need the columns that it is written in.}
\item{subset}{The rows to fit, as for \code{\link{lm}}: a condition on the data's columns, or
  numbers or names of rows. It applies to \code{coords} and \code{distances} too.}
\item{no_data}{Numbers that stand for a missing value, such as \code{-9999}, or a list of them by
  column, such as \code{list(depth = c(-99, -999))}. They become \code{NA} before the formula is
  evaluated, in new data too.}
\item{standardize}{Whether models get centred predictors of unit standard deviation. Coefficients come
  back in the data's own units either way.}
\item{options}{The model's own options, such as \code{list(kernel = "bisquare")}. In a comparison, by
  model, such as \code{list(BGWR = list(kernel = "bisquare", adaptive = TRUE))}. Where
  an option goes by term, a named vector is a named list, as in MGWR's
  \code{list(bandwidth = c(income = Inf))}. BGWR and FS take \code{list(robust = TRUE)}.}
\item{folds}{Refit everything on this many folds, and score the rows held out. For your own folds,
  give a column, bare or quoted; a label for each row; or a list with the numbers of each fold's
  held-out rows, counted in \code{data}. A bare name that holds one number is a count, even if
  \code{data} has such a column.}
\item{truth}{The true coefficients on the link scale, as \code{\link{igwr_simulate}} gives them: a
data frame with the row names of \code{data}, and any of \code{Intercept} and the model matrix's
columns. Those not named are 0. The table gains \code{coef_rmse}, \code{coef_coverage},
\code{subset_right} and \code{roles_right}; the last two are 1 or 0.}
\item{test}{Rows to score in place of folds: a data frame, \pkg{sf} or \pkg{sp} object with the
  columns and the places that \code{data} has; or a logical column, condition or vector that marks
  rows of \code{data}. Terms such as \code{poly(a, 2)} learn nothing from them. With
  \code{distances}, or with coordinates or weights that are not columns, mark the rows.}
\item{fold_by}{\code{"random"} folds, spatial \code{"blocks"}, or \code{"time"}, which cuts the rows into
  \code{folds + 1} periods and predicts each from the earlier ones. The first period has the fold 0,
  and no predictions.}
\item{groups}{Rows that stay in one fold: given as \code{weights} is, or \code{"place"} for rows that
  share their coordinates.}
\item{repeats}{How many times the rows are divided into folds. Held-out scores are means over them.}
\item{seed}{Decides the folds. R's own random numbers are not used.}
}
\section{IGWR-GP and kriging}{
IGWR-GP is this package's own model, and not the paper's. Its coefficients are Gaussian processes.
Each term is absent, constant or varying, and a term of one numeric column may be curved. Each of
those has a posterior probability, and \code{p = "bic"} asks for stronger evidence for all of them.
It takes every family, but not \code{distances}. Its \code{options} are:
\describe{
\item{\code{curves}}{\code{TRUE}, the default; \code{FALSE}; or the names of the terms that may
  curve.}
\item{\code{roles}}{Fixed roles by term, as in \code{c(age = "varying", size = "absent")}.}
\item{\code{bandwidths}}{Fixed ranges by term, and \code{Inf} for a constant.}
\item{\code{temporal}}{With \code{time}: \code{TRUE}, the default; \code{FALSE}; or the names of the
  terms that may change over time.}
}
Each also takes an earlier fit's table of roles, or some of its rows, and reads its own column there,
as in \code{list(roles = fit$roles, curves = fit$roles)}.

Kriging is its simplest case, and has no options: every term is in, constant and straight, and only
the intercept varies. \file{docs/models/igwr-gp.md} in the repository states both models.
}
\section{Time}{
\code{time} takes numbers, \code{Date}, \code{POSIXct}, \code{POSIXlt} and \code{difftime}, and dates
as text or a factor. Text whose order of day and month is ambiguous is refused. A row without a time
is incomplete. Scales in time are in days, or in the column's own unit. A \code{POSIXct} is a moment,
shown in its own zone or else in UTC, so the machine's zone plays no part.

New rows, \code{focal} and a \code{test} table bring their times in a column of the same name. If
\code{time} was an expression or a vector, give \code{predict} its own \code{time}.

GTWR, IGWR-GP, Kriging, the GAM and the forest use time. The other models ignore it, and say so.
GTWR has BGWR's \code{options}, and \code{tau}, \code{past_only}, \code{holdout}, \code{horizon},
\code{distance}, \code{lambda} and \code{ksi}, which \file{docs/models/gtwr.md} in the repository
defines.

With \code{fold_by = "time"}, each fold learns levels, and terms such as \code{bs(a)},
\code{cut(a, 3)} or \code{I(a - mean(a))}, from its earlier rows alone. What cannot be carried over
to later rows, such as \code{rank(a)} or a scaled response, is computed once, and a warning names it.
A number that you work out yourself, as in \code{I(a - mean(sales$a))}, is taken as given.
}
\section{Formulas}{
A formula means what it means to \code{\link{lm}}, with these differences.
\itemize{
\item A term enters or leaves as a whole and counts once, however many columns it has.
\item \code{.} leaves out the geometry, and the columns that serve as \code{coords}, offset,
  \code{weights}, \code{groups}, \code{folds}, \code{test} or \code{time}.
\item A variable taken away with \code{-} is not read, so its \code{NA}s drop no rows.
\item \code{- 1} is refused. \code{y ~ 1} and \code{k ~ offset(log(births))} map the mean or the
  rate alone, with BGWR, MGWR, IGWR-M, IGWR-GP, Kriging or the GAM.
\item What a term takes from all rows, as in \code{I(a - mean(a))}, is fixed at the fit and used for
  new rows. A term for which that is impossible, such as \code{rank(a)}, gets a warning.
\item \code{integer64} columns give their values, and SPSS's declared missing codes are \code{NA}.
}
An interaction with a factor is coded as in the full model. If it is chosen without the term that
its contrasts rest on, a warning gives the constraint that prevents that.
}
\section{Labels}{
\code{coords}, \code{distances}, \code{weights}, \code{offset}, \code{groups}, \code{folds},
\code{time}, a
logical \code{subset} or \code{test}, and a
variable from outside the data are matched to the data by row name where both have the same unique
names. Otherwise they go by position, with a warning if their names are unrelated. The names 1 to n
in order mean position; against a shuffle of themselves they are ambiguous, and get a warning. The
same holds in \code{predict} and \code{augment}.
}
\section{Your own model}{
The function is called once for all rows, and once for each fold. It gets a list, here
\code{input}, with \code{y}, \code{X} (no intercept; standardised if \code{standardize}),
\code{columns}, \code{coords}, \code{longlat}, \code{p}, \code{options}, the function
\code{distances(rows)}, the name of the \code{family}, \code{weights} and \code{offset} (or
\code{NULL}), \code{time} (numbers as given, dates as days since 1970, or \code{NULL}), and the
negative binomial's \code{theta}. A function that reads \code{theta} is called until that settles.
A Gaussian offset has already been taken off
\code{y}.

It returns a list with \code{predict}, \code{coefficients} or both:
\describe{
\item{\code{predict}}{A function of new rows' \code{X} and coordinates that gives the mean response,
  such as a count or a probability, for an offset of 0. The comparison adds each row's own.}
\item{\code{coefficients}}{On the link's scale, the intercept first: a matrix with a row for each
  place, or one vector for all places. Names, such as those of \code{coef(lm(...))}, are matched,
  and a coefficient that is not there is 0.}
\item{\code{coefficients_at}}{A function of new rows' coordinates, for held-out rows.}
\item{\code{std_errors}}{Of the coefficients, in any of their forms; for \code{coef_coverage}.}
\item{\code{predict_interval}}{A function of new rows' X, their coordinates and a level, that gives
  two columns of ends, or what \code{predict.lm} gives; for \code{cv_coverage}. With weights, or an
  offset outside the Gaussian family, it also gets the rows' \code{weights} or \code{offset}.}
\item{\code{roles}}{By column, as in \code{c(a = "constant")}, where the coefficients do not show it.}
\item{\code{enp}, \code{bandwidth}, \code{note}}{For the table.}
\item{\code{uses}}{Names among \code{"family"}, \code{"weights"} and \code{"offset"}.}
}
Any of the three functions that has an argument named \code{time} gets the new rows' times there.

The coefficients or the function \code{predict} may also be returned alone. So may an \code{lm}, a
\code{glm} or \pkg{mgcv}'s \code{gam}, fitted to \code{y} with the comparison's link, weights and
offset. That must be linear in the columns of \code{X} at each place, so it may smooth only over
\code{coords}. Give any other through \code{predict}.

A function must opt in to weights, to an offset and, if it returns coefficients, to any family but
the Gaussian. It does so by reading them by name, as in \code{input$weights},
\code{input[["weights"]]} or \code{with(input, weights)}, or by naming them in \code{uses}. Otherwise
its row is \code{"unavailable"}, and the note says what it did not read.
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
\item{roles}{For the intercept and each candidate \code{term}: its \code{role}, which is
  \code{"absent"}, \code{"constant"} or \code{"varying"}, and its \code{bandwidth}. IGWR-GP and
  Kriging add \code{curved}, and the probabilities \code{p_included}, \code{p_varying} and
  \code{p_curved}; with \code{time}, also \code{temporal} and \code{p_temporal}.}
\item{time, trends}{With \code{time}: each row's; and for IGWR-GP, Kriging and the GAM, what time adds
  to each \code{term} at every place, as \code{effect} and \code{se} by \code{time}.}
\item{theta}{The negative binomial's shape, in its variance \code{mu + mu^2 / theta}.}
\item{robust_weights}{Of a robust fit: 1 for most rows, and down to 0 for an outlier.}
\item{curves}{What each curved \code{term} adds to its straight part at the values \code{x}: the
  \code{effect}, on the link's scale, and its \code{se}. It has no rows if no term is curved. With
  curves, the linear predictor is not \code{coefficients} times \code{model.matrix}.}
\item{coefficients, std_errors, t_values}{Data frames with a row for each place. Standard errors are
  conditional on the chosen subset and bandwidth; IGWR-GP's and Kriging's are posterior standard
  deviations. GWL has none. With a family, they are on the
  link's scale.}
\item{critical_t}{The 5\% threshold for \code{t_values}, corrected for multiple tests: one for each
  coefficient where each has its own bandwidth.}
\item{fitted, residuals}{At the rows used, also with \code{focal}, and on the response's scale.}
\item{local_r2, condition_numbers, singular}{Diagnostics for each place. See also
  \code{\link{diagnostics}}.}
\item{bandwidth, gamma, sigma}{IGWR-G's and IGWR-L's \code{bandwidth} is that of \pkg{GWmodel}'s fixed
  Gaussian kernel. MGWR and IGWR-M have one for each coefficient, infinite for a constant one.
  So have IGWR-GP and Kriging, whose bandwidths are the ranges of their processes.
  \code{sigma} is IGWR's scale parameter; the residual standard deviation is \code{sigma(fit)}.}
\item{rss, r2, adj_r2, enp, aicc, loo_r2, moran_i, symm_diff, range_to_mean}{The figures. \code{enp}
  is the trace of the hat matrix, and \code{adj_r2} adjusts by \code{p}.}
\item{deviance, deviance_explained, dispersion}{The figures for any family. \code{dispersion} is
  Pearson's chi-square over \code{n - enp}. For the negative binomial, \code{deviance} is at global
  regression's \code{theta}, so that models can be compared; \code{deviance(fit)} is at the fit's own.}
\item{objective, history, converged, optimal, gap, solver, steps}{How the search went.}
\item{model, engine, call, formula, family, weights, offset, n, longlat, settings, notes, na.action}{What was fitted.}
\item{SDF}{The local results on the input's geometry: see \code{\link{gwmodel_args}}.}
Its other fields are internal. A model that only predicts has no \code{coefficients} or \code{roles},
and no terms \code{selected}.

A path has \code{table}, with a row for each \code{p}; \code{fits}, named by \code{p}; the chosen
\code{p} and its fit, \code{best}.

A comparison has \code{verdict}, a few sentences on what it supports;
\code{table}, with a row for each \code{model}; \code{fits}, named by model, for
those that finished; \code{notes}; and with folds, \code{folds} and \code{cv_predictions} of the
first division, and \code{\link{differences}}. With \code{test}, the \code{cv_} figures,
\code{cv_predictions}, the differences and the verdict are those of the test rows. A figure
that a model does not define is \code{NA}. In a table, \code{selected} is one text, and
bandwidths by coefficient are left to the fit.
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
  igwr(formula, georgia, model = "IGWR-GP")
  igwr_path(formula, georgia, max_p = 3)
  igwr_compare(formula, georgia, models = c("IGWR-G", "BGWR"), engine = "native")
})
}
