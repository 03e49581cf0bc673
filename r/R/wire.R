# The values that cross to Python and back; igwr_bridge/_r_bridge/wire.py is the other end.
# reticulate corrupts NA, and matrices and tables depend on the versions of NumPy and pandas, so
# numbers travel as bytes.

tagged <- function(kind, ...) structure(list(.kind = kind, ...), class = "igwr_wire")

as_bytes <- function(x) writeBin(as.double(x), raw(), endian = "little")

doubles <- function(x) tagged("doubles", bytes = as_bytes(x))

wire_labels <- function(x) {
  labels <- as.factor(x)
  codes <- replace(as.integer(labels), is.na(labels), 0)
  tagged("labels", bytes = as_bytes(codes), levels = as.list(as_utf8(levels(labels))))
}

encode <- function(x, name = "An argument") {
  if (inherits(x, "igwr_wire")) return(unclass(x))
  if (mode(x) %in% c("NULL", "raw", "function")) return(x)
  if (is.data.frame(x)) return(list(.kind = "table", columns = encode(lapply(x, doubles))))
  if (is.matrix(x) && is.numeric(x)) {
    columns <- lapply(seq_len(ncol(x)), function(j) as_bytes(x[, j]))
    return(list(.kind = "matrix", columns = columns))
  }
  if (is.list(x)) encode_list(x, name) else encode_vector(x, name)
}

encode_list <- function(x, name) {
  if (is.null(names(x))) return(lapply(x, encode, name))
  values <- unname(Map(encode, x, names(x)))
  list(.kind = "named", names = as.list(as_utf8(names(x))), values = values)
}

encode_vector <- function(x, name) {
  if (!is.atomic(x)) refuse(name, " cannot be a ", class(x)[1], ".")
  if (anyNA(x)) refuse(name, " must not be NA.")
  x <- as.vector(x)
  if (is.character(x)) x <- as_utf8(x)
  if (length(x) == 1) x else as.list(x)
}

# In the C locale, text read from a UTF-8 file is unmarked, and enc2utf8() would escape it.
as_utf8 <- function(x) {
  unmarked <- Encoding(x) == "unknown" & validUTF8(x) & is.na(iconv(x, "", "UTF-8"))
  if (any(unmarked)) Encoding(x)[unmarked] <- "UTF-8"
  enc2utf8(x)
}

decode <- function(x) {
  if (identical(x, NaN)) return(NA_real_)
  if (!is.list(x)) return(x)
  switch(x$.kind,
    doubles = from_bytes(x$bytes),
    logicals = from_bytes(x$bytes) != 0,
    texts = as.character(unlist(x$values)),
    list = simplified(lapply(x$values, decode)),
    named = stats::setNames(lapply(x$values, decode), decode(x$names)),
    table = list2DF(decode(x$columns)),
    matrix = matrix(as.double(unlist(lapply(x$columns, decode))), x$rows)
  )
}

from_bytes <- function(bytes) {
  values <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
  replace(values, is.nan(values), NA)
}

simplified <- function(x) {
  if (all(vapply(x, is.numeric, NA) & lengths(x) == 1)) unlist(x) else x
}
