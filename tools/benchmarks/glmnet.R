# Fits the problem in a folder once for each tolerance that it reads, and prints the seconds.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
y <- numbers("y")
lams <- numbers("lams")
if (file.exists("indptr")) {
  x <- sparseMatrix(numbers("indices"), p = numbers("indptr"), x = numbers("A"), index1 = FALSE)
} else {
  x <- matrix(numbers("A"), nrow = length(y))
}
glmnet.control(fdev = 0, devmax = 1)
fit <- function(lams, tol) {
  suppressWarnings(glmnet(x, y, arguments[2], lambda = lams, thresh = tol, standardize = FALSE, maxit = 1e8))
}
for (warm_up in 1:2) fit(1e9, 1)
cat("ready\n")
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  began <- Sys.time()
  model <- fit(lams, as.numeric(line))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  writeBin(as.vector(rbind(as.matrix(model$beta), model$a0)), "x")
  cat(seconds, "\n")
}
