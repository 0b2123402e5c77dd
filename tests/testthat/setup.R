withr::local_options(carlo.progress = FALSE, .local_envir = teardown_env())

# Instruction sets round differently, and a chain then takes another path. Seeded tests should be
# the same on most machines. on_each_instruction_set() still tries them all.
if (!nzchar(Sys.getenv("CARLO_SIMD"))) {
  withr::local_envvar(CARLO_SIMD = "avx2", .local_envir = teardown_env())
}

# R CMD check has old R abort on a condition of several values, which random functions can pass to
# other packages. Newer R stops with an error, and so it does here.
aborting <- Filter(nzchar, Sys.getenv(sprintf("_R_CHECK_LENGTH_1_%s_", c("CONDITION", "LOGIC2"))))
if (length(aborting) > 0) {
  withr::local_envvar(lapply(aborting, function(value) "true"), .local_envir = teardown_env())
}
