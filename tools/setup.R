# Installs the R packages that DESCRIPTION lists for a stage, unless they are already there.

stage <- commandArgs(trailingOnly = TRUE)
fields <- c("Imports", "LinkingTo", switch(stage,
  build = NULL,
  test = ,
  check = "Suggests",
  bench = "Config/Needs/benchmark",
  develop = "Config/Needs/development"
))
listed <- read.dcf("DESCRIPTION", fields)
entries <- trimws(unlist(strsplit(listed[!is.na(listed)], ",")))
# A recent R CMD check renders the help pages' mathematics with this.
if (stage == "check" && getRversion() >= "4.3") entries <- c(entries, "V8")
packages <- sub("\\s*\\(.*", "", entries)
versions <- ifelse(grepl(">=", entries), gsub(".*>=\\s*|\\)", "", entries), "0.0")

lacking <- function() {
  is_current <- function(package, version) {
    nzchar(system.file(package = package)) && packageVersion(package) >= version
  }
  unique(packages[!mapply(is_current, packages, versions)])
}

# Debian's own R has ready-built packages, which take seconds where a source build takes minutes.
if (length(lacking()) > 0 && R.home() == "/usr/lib/R" && !nzchar(Sys.getenv("CARLO_NO_APT"))) {
  system2("sh", c("tools/apt-install.sh", paste0("r-cran-", tolower(lacking()))))
}
if (length(lacking()) > 0) {
  if (all(getOption("repos") == "@CRAN@")) chooseCRANmirror(ind = 1, local.only = TRUE)
  # RTMB needs C++17, which is the default only from R 4.3.
  if (stage == "bench" && getRversion() < "4.3") {
    writeLines("CXX = $(CXX17) $(CXX17STD)", makevars <- tempfile())
    Sys.setenv(R_MAKEVARS_USER = makevars)
  }
  jobs <- as.integer(Sys.getenv("JOBS", "2"))
  install.packages(lacking(), lib = Sys.getenv("CARLO_NEEDS", ".rlib"), Ncpus = jobs)
}
if (length(lacking()) > 0) {
  message("Cannot install these R packages: ", toString(lacking()), ". The reason is above.")
  # A benchmark skips a peer that is missing.
  if (stage != "bench") quit(status = 1)
}
