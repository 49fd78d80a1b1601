# Reads one series a line. Prints the seconds spent fitting and forecasting, then one line of forecasts a series.
#   Rscript peers.R METHOD SEASON HORIZON < series.csv
suppressMessages(library(forecast))
arguments <- commandArgs(trailingOnly = TRUE)
fit <- list(ets = ets, auto.arima = auto.arima, HoltWinters = HoltWinters)[[arguments[1]]]
horizon <- as.integer(arguments[3])
series <- lapply(strsplit(readLines("stdin"), ","), function(row) ts(as.numeric(row), frequency = as.integer(arguments[2])))

# HoltWinters stops on some series when its optimiser fails; the seasonal naive forecast stands in.
predict_one <- function(y) tryCatch(forecast(fit(y), h = horizon), error = function(e) snaive(y, h = horizon))
seconds <- system.time(forecasts <- suppressWarnings(lapply(series, predict_one)))[["elapsed"]]
cat(seconds, "\n")
for (f in forecasts) {
  cat(t(cbind(f$mean, f$lower[, 1], f$upper[, 1], f$lower[, 2], f$upper[, 2])), "\n")
}
