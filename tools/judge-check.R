# Fails on any finding of R CMD check, and on an install that has grown loud, large or slow.
# Arguments: the check's folder, and the file that tools/count-work.sh wrote.

limits <- c(
  `lines printed` = 200, `warnings printed` = 1, `megabytes installed` = 8,
  # CONTRIBUTING.md says how to stay under this one.
  `compiler's work` = 2100
)

folder <- commandArgs(TRUE)[1]
work_file <- commandArgs(TRUE)[2]

findings <- function() {
  found <- tools::check_packages_in_dir_details(logs = file.path(folder, "00check.log"))
  found <- found[found$Status %in% c("NOTE", "WARNING", "ERROR", "FAILURE"), ]
  # Debian's BH has no headers of its own: it uses the system's Boost.
  excuse <- "^.LinkingTo. for .BH. is unused as it has no .include. directory$"
  found$Check[!grepl(excuse, found$Output)]
}

megabytes <- function(amounts) {
  as.numeric(sub("\\D$", "", amounts)) * c(k = 2^-10, M = 1, G = 2^10)[sub("^[0-9]+", "", amounts)]
}

# Only GCC reports its work. A megabyte takes four times as long in the optimizer as in the parser.
compiler_work <- function() {
  if (!file.exists(work_file)) {
    return(NA)
  }
  units <- read.table(work_file, col.names = c("object", "optimizing", "all"))
  units$work <- round(0.75 * megabytes(units$optimizing) + 0.25 * megabytes(units$all))
  stopifnot(nrow(units) > 0, !anyNA(units$work))
  print(units, row.names = FALSE)
  sum(units$work)
}

printed <- readLines(file.path(folder, "00install.out"))
installed <- list.files(file.path(folder, "carlo"), recursive = TRUE, full.names = TRUE)
costs <- c(
  length(printed), sum(grepl("warning", printed, ignore.case = TRUE)),
  round(sum(file.size(installed)) / 1e6, 2), compiler_work()
)
writeLines(sprintf("%s: %s, and must stay under %s", names(limits), costs, limits))
faults <- c(findings(), names(limits)[which(costs >= limits)])
if (length(faults) > 0) stop("see above for: ", paste(faults, collapse = "; "), call. = FALSE)
