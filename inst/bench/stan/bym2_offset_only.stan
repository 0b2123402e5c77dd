data {
  int N, N_edges;
  array[N_edges] int node1, node2;
  array[N] int y;
  vector[N] E;
  real scaling_factor;
}
transformed data { vector[N] log_E = log(E); }
parameters { real beta0; real<lower=0> sigma; real<lower=0, upper=1> rho; vector[N] noise, spatial; }
model {
  y ~ poisson_log(log_E + beta0 + (sigma * sqrt(1 - rho)) * noise
                  + (sigma * sqrt(rho / scaling_factor)) * spatial);
  target += -0.5 * dot_self(spatial[node1] - spatial[node2]);
  sum(spatial) ~ normal(0, 0.001 * N);
  noise ~ std_normal();
  [beta0, sigma] ~ std_normal();
  rho ~ beta(0.5, 0.5);
}
