d <- data.frame(y = c(0.5, -0.7, 1.9, 0.1, 2.4, -1.3), g = c("v", "u", "v", "u", "u", "w"), w = 1:6)

test_that("purrr's loops compile", {
  skip_if_not_installed("purrr")
  expect_all_compile(
    purrr::map_dbl(split(d, d$g), ~ sum(.x$y) * x[1])["v"], purrr::map_dbl(x, dnorm, sd = 2),
    unlist(purrr::map(1:2, function(k) x^k)), purrr::map2_dbl(x, 2, ~ .x * .y + .),
    purrr::pmap_dbl(d[-2], function(w, y) w * x[1] - y), purrr::reduce(x, ~ .x * 2 + .y, .init = 1)
  )
})

test_that("dplyr's verbs compile", {
  skip_if_not_installed("dplyr")
  withr::local_package("dplyr")
  bodies <- alist(
    d |> mutate(mu = w * x[1], one = 1, e = y - mu + sum(one)) |> pull(e),
    d |> group_by(g) |> mutate(e = y * x[1] - mean(y)) |> ungroup() |> select(e, w) |> as.matrix(),
    d |> group_by(g) |> summarise(total = sum(y * x[1]), twice = 2 * total) |> pull(),
    d |> mutate(e = exp(w * x[2])) |> filter(g == "u", w > 2) |> arrange(y) |> pull("e"),
    sum(filter(d, y > x[1])$w), if_else(x > 0, x, 0), tibble(a = x, b = a^2, k = 1)$b
  )
  attached <- list2env(list(d = d), parent = globalenv())
  for (body in bodies) {
    fun <- as.function(c(argument("x"), body), attached)
    expect_compiles(fun, points = test_points(1:3, 4)[1:4, ])
  }
  expect_all_step_aside(dplyr::mutate(d, e = !!x[1])$e)
})
