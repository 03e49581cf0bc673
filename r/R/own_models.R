# A user's own R functions as models in a comparison.

wire_models <- function(models) {
  if (is.null(models)) return(NULL)
  models <- as.list(c(models))
  names <- if (is.null(names(models))) character(length(models)) else names(models)
  unname(Map(models, names, f = function(model, name) {
    if (is.character(model) && length(model) == 1) return(model)
    if (!is.function(model) || !nzchar(name)) {
      refuse("models takes names and named functions, as in list(\"BGWR\", OLS = my_model).")
    }
    list(name = name, fit = for_python(function(input) own_fit(model, input)))
  }))
}

own_fit <- function(model, input) {
  colnames(input$X) <- input$columns
  distances <- input$distances
  input$distances <- function(rows = TRUE) {
    rows <- seq_along(input$y)[rows]
    if (anyNA(rows)) refuse("distances() takes rows from 1 to ", length(input$y), ".")
    decode(distances(encode(doubles(rows))))
  }
  fields <- model(input)
  if (!is.list(fields) || is.data.frame(fields)) fields <- list(coefficients = fields)
  at <- fields[["coefficients_at"]]
  if (!is.null(at)) fields$coefficients_at <- for_python(at)
  fields
}

# No error, warning or interrupt may unwind through Python's frames, so each becomes a reply.
for_python <- function(fun) {
  force(fun)
  show <- function(condition) {
    cat(trimws(conditionMessage(condition), "right"), "\n", sep = "", file = stderr())
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  function(argument) {
    tryCatch(
      withCallingHandlers(
        encode(list(status = "ok", value = fun(decode(argument)))),
        warning = show, message = show
      ),
      error = function(error) encode(list(status = "failed", error = conditionMessage(error))),
      interrupt = function(condition) encode(list(status = "interrupted"))
    )
  }
}
