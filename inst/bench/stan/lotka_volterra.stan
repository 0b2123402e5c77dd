functions {
  vector predation(real t, vector z, vector rate) {
    return [z[1] * (rate[1] - rate[2] * z[2]), z[2] * (rate[4] * z[1] - rate[3])]';
  }
}
data { int N; array[N] real ts; vector[2] y_init; matrix[N, 2] y; }
parameters { vector<lower=0>[4] rate; vector<lower=0>[2] start, sigma; }
model {
  // deSolve's tolerances.
  array[N] vector[2] z = ode_rk45_tol(predation, start, 0, ts, 1e-6, 1e-6, 5000, rate);
  y_init ~ lognormal(log(start), sigma);
  for (k in 1:2) y[:, k] ~ lognormal(log(z[:, k]), sigma[k]);
  rate[{1, 3}] ~ normal(1, 0.5);
  rate[{2, 4}] ~ normal(0.05, 0.05);
  start ~ lognormal(log(10), 1);
  sigma ~ lognormal(-1, 1);
}
