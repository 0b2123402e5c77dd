# Times carlo beside its peers, on one thread unless a row says otherwise, and prints one table.
# Arguments pick the topics, as in `Rscript run.R metropolis`.

here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
topics <- commandArgs(TRUE)
if (length(topics) == 0) topics <- sub("^time-(.*)\\.R$", "\\1", list.files(here, "^time-"))

Sys.setenv(OPENBLAS_NUM_THREADS = 1, OMP_NUM_THREADS = 1)

# Each topic has a process to itself, since every loaded peer slows R's garbage collector.
tables <- lapply(topics, function(topic) {
  rows <- tempfile()
  files <- file.path(here, c("harness.R", paste0("time-", topic, ".R")))
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c(files, rows)))
  if (file.exists(rows)) readRDS(rows) else message("The timings of ", topic, " FAILED.")
})
table <- do.call(rbind, tables)
if (is.null(table)) stop("no topic gave any timings", call. = FALSE)
# Of several peers for one job, the fastest counts.
table <- table[table$ratio == ave(table$ratio, table$job, FUN = min), ]
three_digits <- function(x) trimws(formatC(signif(x, 3), 3, format = "fg", big.mark = ","))
missed <- ifelse(table$ratio >= table$goal, "", " (missed)")

listed <- strsplit(packageDescription("carlo")[["Config/Needs/benchmark"]], ",\\s*")[[1]]
peers <- setdiff(listed, c("callr", "knitr", "MASS", "withr"))
peers <- Filter(function(peer) nzchar(system.file(package = peer)), peers)
compiler <- system2(file.path(R.home("bin"), "R"), "CMD config CXX17", stdout = TRUE)
blas <- extSoftVersion()[["BLAS"]]
writeLines(strwrap(width = 100, paste0(
  "Measured with R ", getRversion(), ", ", system(paste(compiler, "--version"), intern = TRUE)[1],
  " and ", carlo::mc_info()$simd, ". The BLAS is `",
  file.path(basename(dirname(blas)), basename(blas)), "`, on one thread. The peers are ",
  toString(paste(peers, vapply(peers, function(peer) format(packageVersion(peer)), ""))), "."
)))
knitr::kable(data.frame(
  Job = table$job, Peer = table$peer, `carlo, ms` = three_digits(1000 * table$carlo),
  `Peer, ms` = three_digits(1000 * table$theirs), Ratio = three_digits(table$ratio),
  Goal = ifelse(is.na(table$goal), "", paste0(signif(table$goal, 2), missed)),
  check.names = FALSE
), align = "llrrrl")
quit(status = as.integer(any(vapply(tables, is.null, NA))))
