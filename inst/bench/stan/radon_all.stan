data { int N, J; array[N] int county_idx; vector[N] floor_measure, log_radon; }
parameters { real<lower=0> sigma_y, sigma_alpha, sigma_beta; real mu_alpha, mu_beta; vector[J] za, zb; }
model {
  vector[J] a = mu_alpha + sigma_alpha * za, b = mu_beta + sigma_beta * zb;
  log_radon ~ normal(fma(b[county_idx], floor_measure, a[county_idx]), sigma_y);
  za ~ std_normal();
  zb ~ std_normal();
  [sigma_y, sigma_alpha, sigma_beta] ~ std_normal();
  [mu_alpha, mu_beta] ~ normal(0, 10);
}
