# Rscript soft_impute.R FOLDER M N K SHRINK OBJECTIVE SECONDS
# Runs softImpute's alternating method until it reaches the objective or has had so long. Prints the
# seconds spent in softImpute, and the objective.
suppressMessages(library(softImpute))
given <- commandArgs(TRUE)
numbers <- as.numeric(given[-1])
read <- function(name) {
  path <- file.path(given[1], name)
  readBin(path, "double", file.size(path) / 8)
}
i <- read("rows") + 1
j <- read("columns") + 1
x <- read("values")
A <- as(Matrix::sparseMatrix(i, j, x = x, dims = numbers[1:2]), "Incomplete")
set.seed(0)
fit <- NULL
seconds <- 0
done <- 0
repeat {
  steps <- max(10, done %/% 10)
  seconds <- seconds + system.time(fit <- suppressWarnings(softImpute(
    A, numbers[3], numbers[4], "als",
    thresh = 0, maxit = steps, warm.start = fit, final.svd = FALSE
  )))[["elapsed"]]
  done <- done + steps
  objective <- sum((x - impute(fit, i, j))^2) / 2 + numbers[4] * sum(fit$d)
  if (objective <= numbers[5] || seconds > numbers[6]) break
}
cat(sprintf("%.17g %.17g\n", seconds, objective))
