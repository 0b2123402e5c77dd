# Holds the includes of each folder in src to the table in CONTRIBUTING.md.

allowed_folders <- function() {
  rows <- grep("^\\| `[a-z]+/` \\|", readLines("CONTRIBUTING.md"), value = TRUE)
  cells <- strsplit(rows, "|", fixed = TRUE)
  words <- function(cell) regmatches(cell, gregexpr("[a-z]+", cell))[[1]]
  direct <- lapply(cells, function(row) setdiff(words(row[4]), "nothing"))
  names(direct) <- vapply(cells, function(row) words(row[2]), "")
  reach <- function(folder, way = character()) {
    if (folder %in% way) stop("the table has a cycle: ", toString(c(way, folder)), call. = FALSE)
    if (!folder %in% names(direct)) stop("the table has no row for ", folder, call. = FALSE)
    unique(c(folder, unlist(lapply(direct[[folder]], reach, c(way, folder)))))
  }
  sapply(union(names(direct), setdiff(list.dirs("src", FALSE, FALSE), "units")), reach)
}

faults_in <- function(file, folder, allowed) {
  lines <- readLines(file)
  at <- grep("^\\s*#\\s*include", lines)
  header <- sub('^[^"<]*["<]([^">]*).*', "\\1", lines[at])
  ours <- grepl('"', lines[at]) | file.exists(file.path("src", header))
  of_r <- grepl("^R[a-z_.]", header)
  wrong <- ifelse(ours, !dirname(header) %in% allowed, of_r & folder != "translate")
  sprintf("%s:%d: %s/ may not include %s", file, at, folder, header)[wrong]
}

allowed <- allowed_folders()
faults <- unlist(lapply(names(allowed), function(folder) {
  files <- list.files(file.path("src", folder), "\\.(cpp|h)$", full.names = TRUE, recursive = TRUE)
  lapply(files, faults_in, folder, allowed[[folder]])
}))
writeLines(as.character(faults))
quit(status = as.integer(length(faults) > 0))
