# Times carlo beside its peers, on one thread unless a row says otherwise, and prints one table.
# Arguments pick the topics, as in `Rscript run.R metropolis`. Their rows in results.csv are
# replaced, unless CARLO_TURNS asks for a trial.

here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
topics <- commandArgs(TRUE)
if (length(topics) == 0) topics <- sub("^time-(.*)\\.R$", "\\1", list.files(here, "^time-"))

Sys.setenv(OPENBLAS_NUM_THREADS = 1, OMP_NUM_THREADS = 1)

compiler <- system2(file.path(R.home("bin"), "R"), "CMD config CXX17", stdout = TRUE)
setting <- sprintf(
  "R %s, %s %s, %s, %s", getRversion(), compiler, system(
    paste(compiler, "-dumpversion"), intern = TRUE
  ),
  carlo::mc_info()$simd, basename(dirname(extSoftVersion()[["BLAS"]]))
)

# Each topic has a process to itself, since every loaded peer slows R's garbage collector.
tables <- lapply(topics, function(topic) {
  rows <- tempfile()
  files <- file.path(here, c("harness.R", paste0("time-", topic, ".R")))
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c(files, rows)))
  if (!file.exists(rows)) {
    return(message("The timings of ", topic, " FAILED."))
  }
  found <- readRDS(rows)
  if (is.null(found)) data.frame() else cbind(topic, found, setting)
})
table <- do.call(rbind, tables)
if (NROW(table) == 0) stop("no topic gave any timings", call. = FALSE)
# Of several peers for one job, the fastest counts.
table <- table[table$ratio == ave(table$ratio, table$job, FUN = min), ]
three_digits <- function(x) trimws(formatC(signif(x, 3), 3, format = "fg", big.mark = ","))
missed <- ifelse(table$ratio >= table$goal, "", " (missed)")

if (!nzchar(Sys.getenv("CARLO_TURNS"))) {
  results <- Sys.getenv("CARLO_RESULTS", file.path(here, "results.csv"))
  kept <- if (file.exists(results)) read.csv(results)
  numbers <- c("carlo", "theirs", "ratio", "goal")
  table[numbers] <- signif(table[numbers], 3)
  all <- rbind(kept[!kept$topic %in% table$topic, ], table)
  write.csv(all[order(all$topic), ], results, row.names = FALSE)
}
writeLines(strwrap(setting, 100))
knitr::kable(data.frame(
  Job = table$job, Peer = table$peer, `carlo, ms` = three_digits(1000 * table$carlo),
  `Peer, ms` = three_digits(1000 * table$theirs), Ratio = three_digits(table$ratio),
  Goal = ifelse(is.na(table$goal), "", paste0(signif(table$goal, 2), missed)),
  check.names = FALSE
), align = "llrrrl")
quit(status = as.integer(any(vapply(tables, is.null, NA))))
