data { int n; vector[n] w, x, y; vector[2] limits; }
parameters {
  real beta, lambda; vector<lower=0>[3] gap;
  vector<lower=limits[1], upper=limits[2]>[n] level; vector[n] seasonal;
}
model {
  vector[3] sigma = cumulative_sum(gap);
  vector[n + 1] running = append_row(0, cumulative_sum(seasonal));
  running[13:] - running[:n - 11] ~ normal(0, sigma[1]);
  level[2:] ~ normal(level[:n - 1], sigma[2]);
  y ~ normal(level + seasonal + beta * x + lambda * w, sigma[3]);
  sigma ~ student_t(4, 0, 1);
}
