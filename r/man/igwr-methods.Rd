\name{igwr-methods}
\alias{igwr-methods}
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
\alias{print.igwr}
\alias{confint.igwr}
\alias{update.igwr}
\alias{logLik.igwr}
\alias{sigma.igwr}
\alias{weights.igwr}
\alias{model.frame.igwr}
\alias{coef.igwr_path}
\alias{predict.igwr_path}
\alias{plot.igwr_path}
\alias{coef.igwr_comparison}
\alias{predict.igwr_comparison}
\alias{plot.igwr_comparison}
\title{Use a fit, a path or a comparison}
\description{
All three have \code{print}, \code{summary}, \code{coef}, \code{fitted}, \code{residuals},
\code{predict}, \code{plot}, \code{update}, \code{confint}, \code{logLik} (and so \code{AIC} and
\code{BIC}), \code{sigma}, \code{deviance}, \code{df.residual}, \code{nobs}, \code{model.frame},
\code{model.matrix}, \code{terms}, \code{family}, \code{weights}, and \pkg{broom}'s \code{tidy},
\code{glance} and \code{augment}. A fit also has the methods in \link{diagnostics}. Python is
started by \code{update}, by prediction at new places, by intervals and by a bandwidth's profile.
}
\usage{
\method{coef}{igwr}(object, ...)
\method{fitted}{igwr}(object, ...)
\method{residuals}{igwr}(object, type = "response", ...)
\method{predict}{igwr}(object, newdata = NULL, coords = NULL,
  distances = NULL, type = "response", interval = "none", level = 0.95,
  se.fit = FALSE, weights = NULL, ..., na.action = stats::na.pass,
  offset = NULL, time = NULL, back_transform = FALSE)
\method{plot}{igwr}(x, which = NULL, ..., kind = "coefficients", level = 0.95,
  mute = NULL)
\method{tidy}{igwr}(x, local = FALSE, conf.int = FALSE, conf.level = 0.95,
  exponentiate = FALSE, ...)
\method{augment}{igwr}(x, data = x$frame, newdata = NULL, coords = NULL,
  distances = NULL, type = "response", interval = "none", level = 0.95,
  se_fit = FALSE, weights = NULL, ..., type.predict = type,
  type.residuals = "response", conf.level = level, offset = NULL, time = NULL)
\method{print}{igwr}(x, digits = 4, ...)
\method{confint}{igwr}(object, parm = names(coef(object)), level = 0.95, ...)
\method{update}{igwr}(object, formula., ..., evaluate = TRUE)
\method{logLik}{igwr}(object, ...)
\method{sigma}{igwr}(object, ...)
\method{weights}{igwr}(object, ..., type = "prior")
\method{model.frame}{igwr}(formula, ...)
\method{summary}{igwr}(object, ...)
\method{nobs}{igwr}(object, use.fallback = FALSE, ...)
\method{glance}{igwr}(x, ...)

\method{coef}{igwr_path}(object, p = object$p, ...)
\method{predict}{igwr_path}(object, ..., p = object$p)
\method{plot}{igwr_path}(x, which = "rss", ...)

\method{coef}{igwr_comparison}(object, model = names(object$fits)[1], ...)
\method{predict}{igwr_comparison}(object, ..., model = names(object$fits)[1])
\method{plot}{igwr_comparison}(x, which = NULL, ..., kind = "coefficients",
  mute = NULL)
}
\arguments{
\item{object, x, formula}{What \code{\link{igwr}}, \code{igwr_path} or \code{igwr_compare} returned.}
\item{newdata}{New rows, with the selected terms' variables. Their places come from the model's
  coordinate columns, else from their geometry, which is reprojected to the model's CRS. An unseen
  factor level is an error, and an incomplete row gives \code{NA}. A column with a unit is
  converted to the unit that was fitted. A warning names rows whose predictors or prediction lie far
  outside the training ones.}
\item{na.action}{For \code{newdata}, as in \code{\link{predict.lm}}: \code{na.omit} leaves out the
  rows that lack a value or a place.}
\item{offset}{The new rows' whole offset, in place of the one that the fit would work out from
  \code{newdata}: an expression in its columns, a column's name, a vector or one number.}
\item{time}{The new rows' times: a column, an expression, a vector, or one time for all. By default
  the column that gave the fit's.}
\item{back_transform}{For a Gaussian response such as \code{log(price)} or \code{sqrt(area)}, whether
  to give the mean of \code{price} itself, and with \code{interval = "prediction"} its interval.}
\item{mute}{Whether places where a coefficient is not significant are grey. By default they are,
  unless \code{col} or \code{breaks} is given.}
\item{coords}{Other coordinates for \code{newdata}: two column names, or a matrix.}
\item{distances}{For a model fitted on distances: a row for each new place, and a column for each
  observation.}
\item{type}{For \code{predict}: \code{"response"}, \code{"link"}, or \code{"coefficients"}, which needs
  only the places. For \code{residuals}: \code{"response"}, \code{"pearson"}, \code{"deviance"} or
  \code{"working"}. The default is \code{"response"} for every family, unlike \code{glm}'s. For
  \code{weights}: \code{"prior"}, or a robust fit's \code{"robustness"}. The
  first letters are enough.}
\item{type.predict, type.residuals}{\pkg{broom}'s names for the types of \code{.fitted} and
  \code{.resid}. Both are \code{"response"} by default.}
\item{interval}{\code{"prediction"} is for a new observation (for a binomial response, for its
  probability), and \code{"confidence"} for its mean. GWL has neither.}
\item{level, conf.level}{The intervals' level.}
\item{se.fit, se_fit}{Whether to give the standard error of the mean too.}
\item{weights}{The new rows' prior weights, for \code{"prediction"} intervals in every family but the
  binomial: a number, a vector, a column, or a formula such as \code{~ size}. A row of weight 0 has
  no interval. After a weighted fit of counts or rates, the default is the column that gave the
  weights. Any other weighted fit warns of the weight that it assumed.}
\item{which}{For a fit, the coefficients or columns of \code{SDF} to map, or IGWR-L's
  \code{"bandwidth"}. By default the coefficients that vary or, without coefficients, \code{"yhat"}
  and \code{"residual"}. For a comparison, one of those two or one coefficient, mapped for each model
  that has it on one scale; a coefficient of exactly 0 is grey. For
  a path, the column of its table to draw against \code{p}.}
\item{kind}{\code{"coefficients"}, \code{"std_errors"}, \code{"ratios"} (of rates or odds),
  \code{"local_r2"}, \code{"residuals"} and \code{"diagnostics"} draw maps, also of a comparison. For
  the last, \code{which} names columns of \code{\link{diagnostics}}, or \code{"vif"} for the largest.
  \code{"periods"} maps one coefficient, or \code{"residual"}, by period. \code{"trends"} draws the
  coefficients that change over time, and \code{"bandwidth_profile"} the criterion, with its interval
  as a band and the fit's own bandwidth as a dashed line.
  \code{"curves"} draws what each of IGWR-GP's curved
  terms adds to its straight part, with a pointwise band at \code{level} and a rug of the data.
  \code{which} then names the terms, and \code{col} is the curve's colour.}
\item{local}{Whether to give a row for each place and coefficient.}
\item{conf.int}{Whether to add \code{confint}'s limits. It needs \code{local}.}
\item{exponentiate}{Whether to give rate or odds ratios.}
\item{parm}{Names or numbers of coefficients.}
\item{formula., evaluate}{As for \code{\link[stats]{update}}.}
\item{digits}{How many to show.}
\item{use.fallback}{Not used.}
\item{data}{The data that were fitted, to which the columns are added. \pkg{sf} and \pkg{sp} objects
  keep their class. Rows are paired by name, or else by position, with a warning if their responses
  show that they were sorted since.}
\item{p, model}{Which fit to use, in every method that is about one. By default a path's best, and a
  comparison's first.}
\item{\dots}{For \code{plot}, graphical parameters: see \sQuote{Maps}. For \code{update}, the
  arguments to change. For a path or a comparison, the arguments of a fit's method. Any other gets a
  warning, and in \code{predict} an error.}
}
\section{Maps}{
A scale is centred on zero only where the sign changes. Up to 2\% of the values may lie beyond each
end, which the key then shows as a point. The intercept is mapped, and tested, at the predictors'
means. Rows at one place are pooled. The scale bar is true at the map's centre.

\code{col} is a palette, as for \code{\link{image}}: colours for classes of equal width, or a
function that makes them. \code{breaks} gives the classes' limits. The key follows both. \code{main}
is one title, or one for each map. Maps fill the cells of a layout that you have set with
\code{par(mfrow)}; otherwise several maps share one page.
}
\value{
\code{coef} gives a data frame with a row for each place. \code{confint} gives a matrix with a row for
each coefficient at each place, named like \code{"a[12]"}. Its intervals are pointwise, and
conditional on the chosen subset and bandwidth; IGWR-GP's and Kriging's are posterior intervals.

\code{predict} gives a vector; with \code{interval}, a matrix of \code{fit}, \code{lwr} and
\code{upr}; with \code{se.fit}, a list of \code{fit} and \code{se.fit}.

\code{logLik} counts \code{enp} parameters, and one more for a Gaussian variance or the
negative binomial's \code{theta}. \code{sigma} is the
root of \code{deviance} over \code{df.residual}, which is what the standard errors use. For a global
fit all of these are \code{lm}'s, \code{glm}'s or \code{glm.nb}'s. IGWR-GP and Kriging have \code{n - enp} residual
degrees of freedom, and their Gaussian \code{sigma} is the model's own estimate of a typical error's
standard deviation, without the spatial process.

\code{tidy} of a fit gives each coefficient's median over the places as \code{estimate}, its
quartiles and range, and the share of places where it is \code{significant} at 5\%. For IGWR-GP
and Kriging it adds the term's \code{role}, \code{curved}, any \code{temporal}, and their probabilities. Of a path or a
comparison it gives the table; with \code{model}, that fit's. \code{augment} adds \code{.fitted} and,
for the fitted rows, \code{.resid}; as asked, also \code{.lower}, \code{.upper} and \code{.se.fit}.
The fitted rows also get \code{.hat}, \code{.std.resid}, \code{.cooksd}, \code{.condition_number},
a \code{.vif_} for each column and \code{.robust_weight}, as far as the model has them.
\code{.std.resid} is \code{rstandard}'s, and Pearson's with \code{type.residuals = "pearson"}.

\code{glance} gives one row of figures. Its \code{sigma} is IGWR's scale parameter. What \pkg{broom}
calls \code{sigma} for \code{lm} is \code{residual_sd}. A negative binomial fit adds \code{theta}.

For a model that only predicts, \code{coef} and \code{confint} are errors, \code{tidy} has no rows,
and \code{glance} has \code{NA} for what needs coefficients. A result holds none of your functions,
so an own model predicts new rows only as the \code{test} of \code{igwr_compare}.

A result of igwr 0.1.0 has all that it had then. It holds no call for \code{update}, and only its IGWR
fits predict.
}
\examples{
if (igwr_available() && requireNamespace("sf", quietly = TRUE)) withAutoprint({
  georgia <- igwr_dataset("georgia")
  fit <- igwr(PctBach ~ log(TotPop90) + PctRural + PctFB, georgia[-(1:3), ], p = 2)
  summary(fit)
  tidy(fit)
  predict(fit, georgia[1:3, ], interval = "prediction")
  plot(fit)
  # Where each coefficient is significant, whether the model has one threshold or several.
  significant <- sweep(abs(as.matrix(fit$t_values)), 2, fit$critical_t, ">")
  colMeans(significant)
})
}
